# A plant file with every general key explained. `hxtwin check plant.yaml` lists each fault with its line.
# The keys of one kind of equipment are in the file that `hxtwin init` writes for that kind.
# Those of `networks`, for exchangers that share a stream, are in the manual.
#
# Only `version` and `exchangers` are required. A line like #key: value is a setting that is switched off:
# take the # away to use it. Its value is the default where the remark says so, else an example.
# Every quantity carries its unit. Paths are relative to this file.
# Write a secret as "${VARIABLE}" to take it from the environment, or as "${file:PATH}" to read it from a file.

version: 1

site:
  name: Paint line                    # the `site` tag in InfluxDB
  timezone: Europe/Berlin             # of times written without an offset; default UTC
  currency: EUR                       # of all prices
  #ambient_pressure: 95 kPa           # what gauge pressures count from; default 101.325 kPa
  #units: si                          # what people see: si, us or kcal; default

period: 5 s                           # the spacing of live results; default

storage:
  path: /var/lib/hxtwin               # on a local disk; the systemd unit can write here; default: data
  #keep_rows: 7 d                     # of single results; hourly history is kept for ever; default
  #outbox_limit: 2 GB                 # waits for an output that is down; then the oldest is dropped; default
  #backup:                            # scheduled copies of the store
  #  path: /mnt/backups/hxtwin        # best on another disk; the systemd unit can write here too
  #  every: 1 d                       # the time between two; default
  #  keep: 7                          # older ones are deleted; default

web:
  listen: "127.0.0.1:8470"            # the page, /health and /metrics; default
  #token: "${HXTWIN_TOKEN}"           # asked of every visitor; needed on any address but loopback
  #tokens:                            # one for each person or program, whose name goes into the journal
  #  shift: {token: "${SHIFT_TOKEN}", role: operator}   # a viewer, the default, only looks
  #heat_unit: Gcal/h                  # on the page and in reports; default: kW

# Where live values come from, under names of your choice. `hxtwin browse` shows what each one offers.
sources:
  plc:
    kind: opcua
    url: "opc.tcp://127.0.0.1:4840"
    #security: encrypt                # none (default), sign or encrypt
    #username: monitor                # an account that can only read is enough
    #password: "${PLC_PASSWORD}"
    #certificate: pki/client.der      # with private_key, in place of the pair that hxtwin makes itself
    #private_key: pki/client.pem
    #user_certificate: pki/user.der   # with user_key, to log in by certificate
    #user_key: pki/user.pem
    #poll: true                       # read at each interval, for a server whose subscriptions fail
    #interval: 1 s                    # of sampling; by default 1 s, or the period if that is shorter
    #backfill: 6 h                    # the longest gap to fill from the server's history; default
    #timestamps: arrival              # ignore the times that come with values; default: source

  broker:
    kind: mqtt
    url: "mqtts://127.0.0.1:8883"     # mqtt:// without TLS; also ws:// and wss://
    #username: hxtwin
    #password: "${file:mqtt-password.txt}"
    #ca_certificate: pki/ca.pem       # the authority that signed the broker's certificate
    #protocol: auto                   # 5, 3.1.1, or auto, which tries them in turn; default
    #client_id: hxtwin-paint-line     # must be unique on the broker
    #qos: 1                           # 0 or 1; default
    #persistent: true                 # the broker keeps messages while hxtwin is away; default
    #time_field: ts                   # the JSON key of a message's own time
    #timezone: UTC                    # of such times without an offset, if not the site's
    #quality_field: quality           # the JSON key of its quality
    #good_quality: [192, 216]         # the flags that mean good, where hxtwin does not know them
    #sparkplug_rebirth: true          # hxtwin may ask Sparkplug edge nodes to repeat their births
    #max_payload: 1 MB                # larger messages are refused and counted; default
    #max_rate: 10000                  # messages a second; default

  # Historians, for `hxtwin replay --from` or polled live. InfluxDB takes the keys of outputs.influxdb.
  # Both also take interval, backfill, quality_field and good_quality.
  #influx:
  #  kind: influxdb
  #  url: "http://127.0.0.1:8086"
  #  database: plant

  #db:
  #  kind: sql
  #  url: "${HISTORIAN_URL}"          # such as postgresql://monitor@10.0.0.7/historian
  #  query: SELECT ts AS time, tag, value FROM history WHERE ts >= :start AND ts < :end AND tag IN :addresses
  #  time_unit: ms                    # only where the time is a number: s, ms, us or ns since 1970
  #  timezone: UTC                    # of times without an offset, if not the site's

# Where results go besides hxtwin's own store. Each is optional, and none writes to a controller.
outputs:
  influxdb:
    url: "http://127.0.0.1:8086"
    api: 2                            # the server's major version: 1, 2 or 3
    org: plant
    bucket: hxtwin
    token: "${INFLUX_TOKEN}"
    # For 3, write database: hxtwin in place of org and bucket.
    # For 1.x the same, with username and password in place of token, and perhaps retention_policy: NAME.
    #ca_certificate: pki/ca.pem       # for https:// with a private authority

  # Results and alarms for SCADA, on topics of our own. It logs in with the same keys as a source.
  #mqtt:
  #  url: "mqtt://127.0.0.1:1883"
  #  topic: hxtwin/paint-line         # the start of every topic; default: hxtwin

  # The same from a read-only OPC UA server. Any address but loopback needs a username and a password.
  #opcua:
  #  url: "opc.tcp://127.0.0.1:4841"

  # Mail, Telegram, Teams and webhooks, as Apprise URLs, under names of your choice.
  #notify:
  #  shift:
  #    url: "${SHIFT_NOTIFY_URL}"
  #    min_priority: medium           # high, medium, low or advisory; default
  #    max_per_hour: 6                # further alarms wait, and go in one message; default
  #    digest: true                   # also send the weekly digest; default

# How `hxtwin replay` reads exported files. It works these out, and asks for one where a file is ambiguous.
#history:
#  time_column: Timestamp
#  time_unit: s                       # of a time written as a number: ms, s, min, h, d, excel or epoch
#  start: 2026-01-01 06:00            # the moment at which elapsed time is zero
#  date_order: day_first              # day_first, month_first or year_first
#  timezone: UTC                      # of the files, where it is not the site's
#  decimal: comma                     # point or comma
#  encoding: windows-1252
#  sheet: Data                        # the one sheet of a workbook to read
#  empty_cells: hold                  # an empty cell is an unchanged reading (hold) or none (missing)
#  hold: 1 h                          # the longest that one sample stands for
#  good_quality: [Good, "192"]        # the quality flags that mark a good sample

# How `hxtwin plan` fits the site's cleanings together.
#planning:
#  notice: 14 d                       # how long before its date cleaning_due is raised; default
#  simultaneous: 2                    # the most units that can be cleaned at once
#  only_in_shutdowns: true            # no unit can be cleaned while the plant runs
#  shutdowns:
#    - name: Summer
#      start: 2027-07-26
#      end: 2027-08-07                # a date alone means the start of that day

# Keys that like units share. {name} is the exchanger's name, and other placeholders come from its `with`.
#templates:
#  substation:
#    arrangement: counterflow
#    tags:
#      hot.t_in: {source: broker, address: "heat/{street}", field: supply, unit: degC}
#      hot.t_out: {source: broker, address: "heat/{street}", field: return, unit: degC}
#      cold.t_in: {source: broker, address: "heat/{street}", field: house_return, unit: degC}
#      cold.t_out: {source: broker, address: "heat/{street}", field: house_supply, unit: degC}
#      duty: {source: broker, address: "heat/{street}", field: power, unit: kW}

exchangers:
  # A steam heater from the catalogue. Its geometry gives the clean k.
  HX-101:
    description: Wash water heater
    #renamed_from: HX-1               # its former name, whose stored history it takes over
    model: PP2-6-2-2                  # brings sides, area and geometry; any key here overrides them
    role: utility                     # what fouling costs: recovery, utility or refrigeration
    #hot:
    #  dryness: 97 %                  # of the steam supplied; default 100 %
    #  supply_pressure: 6 barg        # before the reducing valve, when it is steady and has no tag
    #  max_pressure: 7 barg           # from the nameplate; raises `limit`
    cold:
      pressure: 2 barg                # when it is steady and has no tag
      #max_temperature: 95 degC       # of the outlet; raises `limit`
      #meter_at: outlet               # where a volume flow is measured; default: inlet
      #volume: 50 L                   # of the fluid inside, for the dynamic twin

    # Under hot. or cold.: t_in, t_out, flow, pressure, t_sat, dp and level.
    # For the unit: duty (a heat meter), valve, setpoint, running and vent_temperature.
    # `hxtwin check` says what these tags give, and which further one would help most.
    tags:
      hot.pressure: {source: plc, address: "ns=2;s=PT101", unit: barg, accuracy: 0.02 bar}
      cold.t_in:
        source: plc
        address: "ns=2;s=TT101"       # an OPC UA node, or an MQTT topic
        unit: degC
        #column: TT101 (degC)         # its heading in exported files; default: the address
        #accuracy: 0.2 K              # or 1 %, or 0.5 % of span; it sets the width of the bands
        #range: [0, 150]              # the transmitter's span; a reading well outside it is a failure
        #sentinels: [-999]            # numbers that this instrument sends when it fails
        #stale_after: 10 min          # silence for this long makes it stale
      cold.t_out: {source: broker, address: plant/hx101/t_out, unit: degC}        # a bare number
      cold.flow: {source: broker, address: plant/hx101, field: flow, unit: t/h}   # a key of a JSON message
      #setpoint: {value: 88 degC}     # a constant
      #extra.line_speed:              # a reading of your own, in any unit or none
      #  column: Speed
      #  where: {line: "2"}           # only such rows of a file, or such series of a historian
      #  scale: 0.1                   # the reading times this, plus offset, is in the unit
      #  offset: 5
      #duty: {column: Heat, unit: MWh, counter: total}   # a running total; or interval, an amount per row
      #cold.dp: {formula: a - b, unit: kPa, inputs: {a: {column: P1}, b: {column: P2}}}
    #depends_on: [extra.line_speed]   # further tags that the clean unit's k follows

    #economics:
    #  peak_load: 600 kW              # that a utility must reach; default: the peak of the last year
    #  steam_pressure: 3 barg         # the most that the shell can get at peak load

    #alarms:
    #  cleanliness: 80 %              # `fouling` below this; default
    #  rf: 0.2 m2*K/kW                # or when Rf is above this
    #  quick_loss: 12 %               # `capacity_loss` when this much goes too fast for a deposit; default
    #  deviation: 1.5 K               # `transient_deviation` this far from the dynamic twin; default
    #  oscillation: 0.5 K             # `oscillation` above this amplitude; default
    #  on_delay: 10 min               # how long a condition must last; default
    #  off_delay: 30 min              # and how long it must be gone; default
    #  priorities: {fouling: high}
    #  disabled: [efficiency_falling]

    # Operating limits. The name of a built-in one changes it, and any other name adds one.
    #limits:
    #  low duty:
    #    column: duty_w               # any result column
    #    low: 100 kW
    #    high: 700 kW
    #    deadband: 10 kW              # how far back inside it must come to clear
    #    delay: 5 min
    #    priority: low
    #    enabled: true                # false switches a limit off

  # No drawings, and only exported history. A clean period of that history is the reference.
  E-204:
    arrangement: counterflow          # also parallel, crossflow, shell_and_tube and more
    area: 40 m2                       # without it, UA and cleanliness but no k or Rf
    #heat_loss: 2 %                   # of the hot side's heat, to the surroundings; default 0 %
    #response_time: 5 min             # how long it takes to settle, if its own estimate is wrong
    hot:
      fluid: water                    # a CoolProp name: air, ammonia, R134a, INCOMP::MEG-30%, ...
      process: liquid                 # default; also gas, condensing and boiling
      pressure: 6 barg
    cold:
      fluid:                          # or given properties
        cp: 2.4 kJ/(kg*K)
        density: 870 kg/m3
        #conductivity: 0.13 W/(m*K)
        #viscosity: 5 mPa*s
    clean:
      from: history                   # geometry, datasheet or history, which also calibrates a geometry
      start: 2026-01-01               # without dates: the first week of steady running
      end: 2026-01-08
    #cleanings: [2026-04-12]          # past ones; `hxtwin cleaned` records the next
    #changes:                         # of the hardware, such as plugged tubes; earlier results are kept
    #  - at: 2026-06-07
    #    area: 46 m2                  # or any other key of the hardware; those left out stay as they were
    #    note: Plates added
    #    clean: {from: history, start: 2026-06-08, end: 2026-06-15}   # without it: the week after the change
    role: recovery
    economics:
      heat_price: 40 EUR/MWh          # of the heat that it fails to recover
      cleaning_cost: 3000 EUR         # without the heat lost meanwhile
      cleaning_time: 24 h             # out of service
      #co2_factor: 0.2 kg/kWh         # of the fuel that makes up for the lost heat
    #fuel:                            # that fuel, for the amounts saved and wasted
    #  heating_value: 47 MJ/kg
    #  efficiency: 90 %               # of the boiler or furnace; default
    tags:
      hot.t_in: {column: "Supply (F)", unit: degF}
      hot.t_out: {column: "Return (F)", unit: degF}
      hot.flow: {column: Water flow, unit: gpm}
      cold.t_in: {column: "Oil in (F)", unit: degF}
      cold.t_out: {column: "Oil out (F)", unit: degF}

  # One point of a datasheet as the reference. With no tags, it serves `hxtwin rate`.
  #E-305:
  #  arrangement: shell_and_tube
  #  shells: 2                        # in series; default 1
  #  area: 25 m2
  #  hot: {pressure: 6 barg}
  #  cold: {pressure: 4 barg}
  #  clean:
  #    from: datasheet
  #    datasheet: {hot.t_in: 90 degC, hot.t_out: 60 degC, hot.flow: 5 kg/s, cold.t_in: 20 degC, cold.t_out: 50 degC}
  #    allowance: 0.2 m2*K/kW         # the fouling that the datasheet's point includes
  # Where the datasheet states the clean coefficient, write k: 900 W/(m2*K) in place of allowance.

  #Mill Street 7:
  #  template: substation
  #  with: {street: mill-7}
