tasks:
  - {id: map, sweep: 40 m, speed: 8 m/s, requires: [camera]}
  - {id: closeup, duration: 2 min, after: [map], requires: [camera]}
