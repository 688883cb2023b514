from covey_mavlink.main import main

main()
