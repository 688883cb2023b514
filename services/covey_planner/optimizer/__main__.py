from covey_planner.optimizer.main import main

main()
