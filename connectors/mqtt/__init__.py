"""MQTT: reads bare numbers, JSON and Sparkplug B, and publishes results.

Start with `source`, which keeps the connection and hands each message to `router`. A JSON message then
goes through `payloads`: `paths` finds a tag's values in it, `labels` their times and quality flags, and
`senders` makes sure that they come from one device. `browse` and `offers` list what a broker has.
"""
