"""Networks of travel times, from OpenStreetMap or from OSRM."""
