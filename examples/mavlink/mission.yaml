# A short flight from where PX4's simulator starts, in Zurich.
name: first-flight
tasks:
  - id: overview
    location: {lat: 47.3984, lon: 8.5462}
    duration: 10
    requires: [rgb]
    payload: {camera_trigger: true}
  - id: track
    after: [overview]
    path: [{lat: 47.3986, lon: 8.5468}, {lat: 47.3979, lon: 8.5474}]
    duration: 0
    requires: [rgb]
    payload: {camera_trigger: 15}
