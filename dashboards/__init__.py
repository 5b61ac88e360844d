"""The Grafana dashboards: their JSON, and the ways to get it into Grafana.

`json/` is written by `generator/`, so change that and run `make dashboards`. `files.py` exports them for
provisioning, and `push.py` sends them to a running Grafana. What they query is in `twin/service/points.py`.
"""
