from covey_allocator.main import main

main()
