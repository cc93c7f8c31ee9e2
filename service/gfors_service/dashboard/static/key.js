// The API key: where it is kept, and the dialog that asks for it.

const SLOT = "gfors.key";

export class KeyRing {
  #dialog = document.getElementById("key-dialog");
  #form = this.#dialog.querySelector("form");
  #button = document.getElementById("change-key");
  #waiting = [];

  /** `onChange` runs when the user replaces or forgets a key that worked, which may change whose jobs are shown. */
  constructor(onChange) {
    this.#button.hidden = !this.key;
    this.#button.onclick = () => this.#open("");
    this.#form.elements.forget.onclick = () => this.#store(null, onChange);
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      this.#store(this.#form.elements.key.value.trim(), onChange);
    };
  }

  get key() {
    return sessionStorage.getItem(SLOT) ?? localStorage.getItem(SLOT);
  }

  /** Wait for another key than `refused`, the one that the server has just turned down. */
  async replace(refused) {
    if (this.key !== refused) return;
    this.#button.hidden = false;
    this.#open(refused ? "The server does not know this key." : "");
    await new Promise((resolve) => this.#waiting.push(resolve));
  }

  #open(problem) {
    if (this.#dialog.open) return;
    this.#form.reset();
    this.#form.elements.forget.hidden = !this.key;
    this.#form.querySelector(".notice").textContent = problem;
    this.#dialog.showModal();
  }

  #store(key, onChange) {
    sessionStorage.removeItem(SLOT);
    localStorage.removeItem(SLOT);
    if (key) (this.#form.elements.remember.checked ? localStorage : sessionStorage).setItem(SLOT, key);
    this.#dialog.close();
    if (this.#waiting.length === 0) onChange();
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}
