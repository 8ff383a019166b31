from promocycle.cli import main

main()
