# yaml-language-server: $schema=../../docs/scenario.schema.json
# A template: these three tasks are repeated at every site.
tasks:
  - id: overview
    duration: 120
    requires: [rgb]
    description: Photograph the whole structure
  - id: thermal
    duration: 240
    after: [overview]
    requires: [thermal]
    description: Look for trapped water
  - id: closeup
    duration: 90
    after: [thermal]
    requires: [zoom]
    description: Photograph what the thermal pass found
