from covey_optimizer.main import main

main()
