# For `covey serve mavlink`. docs/reference/mavlink.md has every key.
fleet: default
# Listens on all of this machine's addresses, which a container needs. MAVLink has no passwords,
# so outside one, use udpin:127.0.0.1:14540 or a network that only your vehicles are on.
link: udpin:0.0.0.0:14540
vehicles:
  - system: 1
    device: kestrel
    skills: [rgb]
    speed: 8
    endurance: 15 min
    height: 30
    # With true, the bridge arms it and it takes off as soon as there is work.
    arm: false
