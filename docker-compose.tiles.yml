# Draws the dashboard's base map from a PMTiles file, which user 10001 must be able to read:
# `COVEY_TILE_FILE=./city.pmtiles docker compose -f docker-compose.yml -f docker-compose.tiles.yml up`

services:
  planner:
    environment:
      COVEY_TILE_FILE: /tiles/map.pmtiles
    volumes:
      - ${COVEY_TILE_FILE:?must name a PMTiles file, such as ./city.pmtiles}:/tiles/map.pmtiles:ro
