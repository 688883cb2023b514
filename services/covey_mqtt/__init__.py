"""The bridge between an MQTT broker and the streams of every fleet."""
