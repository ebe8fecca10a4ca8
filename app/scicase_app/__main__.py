from scicase_app.cli.main import main

main()
