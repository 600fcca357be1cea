from virtualneuron.cli import main

main()
