from gfors_cli.main import main

main()
