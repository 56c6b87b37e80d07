from fupan.tools.cli import main

main()
