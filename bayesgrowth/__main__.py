from bayesgrowth.cli import main

main()
