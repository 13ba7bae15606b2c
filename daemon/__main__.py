from nucleid.daemon.cli import main

main()
