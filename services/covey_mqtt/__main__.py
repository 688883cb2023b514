from covey_mqtt.main import main

main()
