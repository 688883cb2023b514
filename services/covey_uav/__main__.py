from covey_uav.main import main

main()
