# hxtwin with InfluxDB, Grafana and Mosquitto. See docs/deploy.md.
#   cp env.example .env, fill it in, edit compose/site/plant.yaml, then: docker compose up -d

x-common: &common
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "5"}

services:
  hxtwin:
    <<: *common
    build: {context: .., dockerfile: deploy/Dockerfile}
    image: hxtwin:local
    # It waits for no other service: results stay in its outbox until InfluxDB takes them.
    environment:
      HXTWIN_TOKEN: ${HXTWIN_TOKEN:?set it in .env}
      INFLUX_TOKEN: ${INFLUX_TOKEN:?set it in .env}
      MQTT_HXTWIN_PASSWORD: ${MQTT_HXTWIN_PASSWORD:?set it in .env}
      # Behind a proxy: the address from which it reaches this container. See docs/deploy.md.
      #FORWARDED_ALLOW_IPS: 172.18.0.1
    ports: ["${LISTEN_ADDRESS:-127.0.0.1}:8470:8470"]
    volumes:
      # The folder, not the file: an editor replaces the file, and the container would keep the old one.
      - ./compose/site:/etc/hxtwin:ro
      - hxtwin:/var/lib/hxtwin
      # For storage.backup. Better: a folder on another disk that user 10001 owns, in place of the volume's name.
      - hxtwin-backups:/mnt/backups/hxtwin
    # An OPC UA client certificate names its host, so this must outlast the container.
    hostname: hxtwin
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    init: true
    stop_grace_period: 60s

  # Runs once before InfluxDB. Compose shows only the name of a service that fails, so the name gives the cure.
  influxdb-passwords-need-8-to-72-characters:
    image: influxdb:2.7.12
    entrypoint: [sh, /check-passwords.sh]
    environment:
      INFLUX_ADMIN_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?set it in .env}
      INFLUX_READ_PASSWORD: ${INFLUX_READ_PASSWORD:?set it in .env}
    volumes: ["./compose/check-passwords.sh:/check-passwords.sh:ro"]
    network_mode: none
    cap_drop: [ALL]

  influxdb:
    <<: *common
    image: influxdb:2.7.12
    depends_on:
      influxdb-passwords-need-8-to-72-characters: {condition: service_completed_successfully}
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?set it in .env}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?set it in .env}
      DOCKER_INFLUXDB_INIT_ORG: plant
      DOCKER_INFLUXDB_INIT_BUCKET: hxtwin
      INFLUX_READ_PASSWORD: ${INFLUX_READ_PASSWORD:?set it in .env}
      INFLUXD_REPORTING_DISABLED: "true"
    ports: ["127.0.0.1:8086:8086"]
    volumes:
      - ./compose/influxdb-init.sh:/docker-entrypoint-initdb.d/grafana.sh:ro
      - influxdb-data:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  grafana:
    <<: *common
    image: grafana/grafana:12.3.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in .env}
      INFLUX_READ_PASSWORD: ${INFLUX_READ_PASSWORD:?set it in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/hxtwin/hxtwin-fleet.json
      # Plant networks have no internet.
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    ports: ["${LISTEN_ADDRESS:-127.0.0.1}:3000:3000"]
    volumes:
      - ../dashboards/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../dashboards/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ../dashboards/json:/etc/grafana/hxtwin:ro
      - grafana:/var/lib/grafana
    cap_drop: [ALL]

  mosquitto:
    <<: *common
    image: eclipse-mosquitto:2.0.22
    user: mosquitto
    command: [sh, /mosquitto/config/start.sh]
    environment:
      MQTT_HXTWIN_PASSWORD: ${MQTT_HXTWIN_PASSWORD:?set it in .env}
      MQTT_GATEWAY_PASSWORD: ${MQTT_GATEWAY_PASSWORD:?set it in .env}
    ports: ["${LISTEN_ADDRESS:-127.0.0.1}:1883:1883"]
    volumes:
      - ./compose/mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data
    cap_drop: [ALL]

volumes:
  hxtwin:
  hxtwin-backups:
  influxdb-data:
  influxdb-config:
  grafana:
  mosquitto:
