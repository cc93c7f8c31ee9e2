// The API reference, drawn from /openapi.json.

import { html } from "../dom.js";
import { fetchWhenOnline } from "../live.js";
import { command, heading, table } from "../parts.js";

const LIMITS = { minimum: "≥", exclusiveMinimum: ">", maximum: "≤", exclusiveMaximum: "<" };
// Limits beyond this only keep a number within its machine type.
const LARGEST_LIMIT_SHOWN = 1e9;
// A longer table is folded away, so that the routes after it stay in sight.
const MOST_OPEN_ROWS = 8;

export async function referenceView({ root, api, signal }) {
  const { info, paths, components } = await fetchWhenOnline(api, "/openapi.json", signal);
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, route]) => ({
      ...route,
      path,
      method,
      id: `${method}${path.replace(/\W+/g, "-")}`,
    })),
  );
  const schemas = Object.entries(components?.schemas ?? {});
  const contents = html(
    "nav.contents",
    { "aria-label": "Routes" },
    routes.map((route) => html("a", { href: `#${route.id}` }, methodBadge(route), html("code", route.path))),
    html("a", { href: "#schemas" }, "Schemas"),
  );
  const introduction = info.description && html("section.card.stack", prose(info.description));
  root.append(
    heading(
      "API reference",
      `${info.title} ${info.version}`,
      html("a.button", { href: "/openapi.json" }, "openapi.json"),
    ),
    html(
      "div.reference",
      contents,
      html(
        "div.stack",
        introduction,
        routes.map(routeCard),
        html("h2", { id: "schemas" }, "Schemas"),
        schemas.map(schemaCard),
      ),
    ),
  );
  document.getElementById(location.hash.slice(1))?.scrollIntoView();
}

const methodBadge = ({ method }) => html(`span.method.${method}`, method.toUpperCase());

function routeCard(route) {
  const parameters = (route.parameters ?? []).map((parameter) =>
    fieldRow(
      parameter.name,
      { description: parameter.description, ...(parameter.schema ?? firstSchema(parameter)) },
      parameter.required,
      parameter.in,
    ),
  );
  const bodies = Object.entries(route.requestBody?.content ?? {}).map(([media, { schema = {} }]) =>
    fieldRow(media, schema),
  );
  const responses = Object.entries(route.responses).map(([status, response]) =>
    fieldRow(status, { ...firstSchema(response), description: response.description }),
  );
  return html(
    "section.card.stack",
    { id: route.id },
    html("h2.titled", methodBadge(route), html("code", route.path), html("span.muted", route.summary)),
    prose(route.description),
    command(curl(route)),
    fieldTable("Parameter", parameters),
    fieldTable("Body", bodies),
    samples("Example requests", route.requestBody),
    fieldTable("Response", responses, 3),
    samples("Example response", Object.values(route.responses)[0]),
  );
}

const firstSchema = ({ content }) => Object.values(content ?? {})[0]?.schema;

function samples(title, message) {
  const blocks = Object.entries(message?.content ?? {}).flatMap(([media, { example, examples }]) =>
    Object.values(examples ?? { only: { value: example } })
      .filter(({ value }) => value !== undefined)
      .map(({ value }) => [
        html("small.muted", media),
        command(typeof value === "string" ? value : JSON.stringify(value, null, 2)),
      ]),
  );
  return blocks.length > 0 && html("details", html("summary", title), blocks);
}

function curl({ method, path, requestBody }) {
  const verb = requestBody ? "--data-binary @plan.mps " : method === "get" ? "" : `-X ${method.toUpperCase()} `;
  return `curl ${verb}${location.origin}${path.replace(/\{(\w+)\}/g, (_, name) => `$${name.toUpperCase()}`)}`;
}

function schemaCard([name, schema]) {
  const rows = Object.entries(schema.properties ?? {}).map(([field, type]) =>
    fieldRow(field, type, schema.required?.includes(field)),
  );
  const body = rows.length > 0 ? fieldTable("Field", rows, Infinity) : html("p", typeOf(schema));
  return html(
    "section.card.stack",
    { id: `schema-${name}` },
    html("h3", html("code", name)),
    prose(schema.description),
    body,
  );
}

function fieldTable(noun, rows, mostOpen = MOST_OPEN_ROWS) {
  if (rows.length === 0) return null;
  const fields = html("div.field-table", table({ [noun]: "", Type: "", Meaning: "" }, html("tbody", rows)));
  return rows.length > mostOpen
    ? html("details", html("summary", `${rows.length} ${noun.toLowerCase()}s`), fields)
    : fields;
}

function fieldRow(name, schema, required, place) {
  const notes = [
    place,
    required && "required",
    String(schema.default ?? "") && `default ${JSON.stringify(schema.default)}`,
  ];
  return html(
    "tr",
    html("td", html("code", name), html("small.muted", notes.filter(Boolean).join(", "))),
    html("td.muted", typeOf(schema)),
    html("td", inlineCode(schema.description ?? "")),
  );
}

function typeOf(schema) {
  const joined = (parts, separator) => parts.flatMap((part) => [separator, part]).slice(1);
  const choices = schema.anyOf ?? schema.oneOf ?? schema.allOf;
  if (schema.$ref) {
    const name = schema.$ref.split("/").at(-1);
    return html("a", { href: `#schema-${name}` }, name);
  }
  if (choices) return joined(choices.map(typeOf), schema.allOf ? " and " : " or ");
  if (schema.enum || "const" in schema)
    return joined(
      (schema.enum ?? [schema.const]).map((value) => JSON.stringify(value)),
      ", ",
    );
  if (schema.prefixItems) return ["[", joined(schema.prefixItems.map(typeOf), ", "), "]"];
  if (schema.items) return ["list of ", typeOf(schema.items)];
  if (schema.properties)
    return [
      "{",
      joined(
        Object.entries(schema.properties).map(([key, type]) => [key, ": ", typeOf(type)]),
        ", ",
      ),
      "}",
    ];
  if (schema.additionalProperties?.type) return ["map of ", typeOf(schema.additionalProperties)];
  const limits = Object.entries(LIMITS).filter(([key]) => Math.abs(schema[key]) < LARGEST_LIMIT_SHOWN);
  return [schema.format ?? schema.type, limits.map(([key, sign]) => ` ${sign}\u00a0${schema[key]}`)];
}

const prose = (text) => (text ? text.split(/\n\s*\n/).map((paragraph) => html("p", inlineCode(paragraph))) : null);
const inlineCode = (text) => text.split("`").map((part, index) => (index % 2 ? html("code", part) : part));
