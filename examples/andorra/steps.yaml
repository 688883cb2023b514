name: andorra
tasks:
  - id: survey
    requires: [camera]
    duration: 120
    sweep: 40 m
    speed: 8 m/s
  - id: visit
    requires: [crew]
    duration: 5 min
    after: [survey]
