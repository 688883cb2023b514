devices:
  - {id: van, travel: car, location: "42.5091, 1.5306", speed: 1.4, skills: [crew], return_to_base: yes}
  - {id: kite, location: "42.5091, 1.5306", speed: 15, skills: [camera], endurance: 15 min, recharge_time: 4 min, return_to_base: yes}
  - {id: swift, location: "42.5091, 1.5306", speed: 13, skills: [camera], endurance: 15 min, recharge_time: 4 min, return_to_base: yes}
