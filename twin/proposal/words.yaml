# What the words in a heading mean.
#
# Each key under `words` is a meaning, or several with spaces between: EWT is "water in temperature". The meanings are
# those of headings.py. Under it are the words, by language, with commas between. The languages only keep the lists tidy:
# all of them are tried on every heading.
#
# - Case and accents do not matter, and ä, ö and ü also stand for ae, oe and ue.
# - A star stands for an ending of up to five letters: вход* is вход, входе and входная.
# - A phrase comes before its single words.
# - Compounds are taken apart, so Kühlwassereintrittstemperatur and 冷却水进口温度 need no entries of their own.

words:
  # What is measured
  temperature:
    en: t, temp, temps, tmp, temperature, temperatures, tt, te, ti, tic, tit, rtd, thermocouple, thermometer, dry bulb, drybulb
    de: temperatur, fühler
    ru: т, темп, температур*, термометр
    zh: 温度, 溫度, 温
    other: temperatura, temperatuur, teplota, lämpötila, sıcaklık, sıcaklığı, 온도
  flow:
    en: flow, flows, flowrate, flowmeter, flw, ft, fi, fe, fit, fic, volume, vol, mass, mdot, vdot, m dot, v dot, gpm, cfm
    de: durchfluss, durchsatz, volumenstrom, massenstrom, volumen, menge
    ru: расход*, объем, масса
    uk: витрат*, об єм, маса
    zh: 流量, 风量, 風量
    other: débit, caudal, flujo, vazão, portata, debiet, przepływ, průtok, flöde, virtaus, virtaama, debi, 유량
  pressure:
    en: pressure, press, pres, pt, pi, pit, pic
    de: druck
    ru: давлени*, давл
    uk: тиск*
    zh: 压力, 壓力, 压强, 压, 圧力
    other: pression, presión, pressão, pressione, druk, ciśnienie, tlak, tryck, paine, basınç, 압력
  dp:
    en: dp, pressure drop, pressure loss, pressure difference, differential pressure, diff pressure, diff press, delta p, deltap, pdt, pdi, dpt
    de: differenzdruck, druckverlust, druckdifferenz
    ru: перепад давлени*, перепад
    uk: перепад тиск*
    zh: 压差, 差压, 压降, 差圧
    other: perte de charge
  difference:
    en: delta, dt, deltat, diff, difference, differential, drop, rise, approach, range, lmtd, ttd, sub, subcool*, superheat, tsh, dew, dewpoint
    de: differenz, spreizung, überhitzung, unterkühlung, taupunkt
    ru: разност*, разниц*, перепад температур*, напор, перегрев, переохлаждение, недогрев
    uk: різниц*
    zh: 温差, 端差, 过热度, 过冷度, 露点
  duty:
    en: power, energy, capacity
    de: leistung, energie
    ru: мощност*, энерги*
    uk: потужн*, енергі*
    zh: 功率
    other: puissance, potencia, potenza, vermogen, moc, effekt, teho
  duty thermal:
    en: duty, heat, thermal, pe, heat flow, heat load, cooling load
    de: wärme, wärmemenge, wärmestrom
    ru: тепло, теплов*, теплот*
    zh: 热量, 热功率, 热负荷, 冷量, 熱量
  valve: {en: "valve, vlv, tcv", de: ventil, ru: клапан*, zh: "阀, 阀位, 弁", other: "vanne, válvula, valvola"}
  setpoint:
    en: setpoint, set point, sp, set, setpt, stpt, ref, target
    de: soll, sollwert
    ru: уставк*, задани*, заданн*
    uk: завданн*, задан*
    zh: 设定, 設定
    other: consigne, consigna
  running: {en: "running, run, on", de: "betrieb, läuft", ru: "работа, работе", uk: "робота, роботі", zh: 运行}
  humidity: {en: "humidity, rh, hum", de: "feuchte, feuchtigkeit", ru: влажност*, uk: волог*, zh: 湿度, other: "humidité, humedad"}
  wet_bulb: {en: "wet bulb, wetbulb, wb, twb, wbt", de: feuchtkugel, ru: "мокрого термометра, мокрому термометру, влажного термометра", zh: 湿球}

  # Which end of the stream
  in:
    en: in, inlet, inl, input, entering, enter, entry, ent, incoming, before, upstream, intake
    de: ein, eintritt, eintr, eingang, einlass, einlauf, zulauf, vor
    ru: вход*, вх, до, перед, начальн*
    uk: вхід*
    zh: 进口, 入口, 进, 進口, 進, 入, 前
    other: entrée, avant, amont, entrada, antes, ingresso, entrata, inlaat, wlot*, wejści*, przed, vstup*, giriş*, inlopp, 입구
  out:
    en: out, outlet, outl, output, leaving, lvg, exit, exiting, outgoing, after, downstream
    de: aus, austritt, austr, ausgang, auslass, auslauf, ablauf, nach, hinter
    ru: выход*, вых, после, за, конечн*
    uk: вихід*, виход*, вих, після
    zh: 出口, 出, 后, 後
    other: sortie, après, aval, salida, después, saída, uscita, uit, uitlaat, wylot*, wyjści*, výstup*, çıkış*, utlopp, ut, 출구
  # Which pipe. Whether a supply enters or leaves depends on the side, so the numbers decide that.
  supply:
    en: supply, sup, sply, supp, forward, fwd, to
    de: vorlauf, vl, vorl
    ru: подач*, подающ*, под, прям*
    uk: подав*
    zh: 供, 往, 往き
    other: départ, aller, ida, impulsión, mandata, aanvoer, zasilani*, přívod*, fram, framledning, tillopp, frem, fremløb, tur, meno, gidiş, 공급
  return:
    en: return, ret, rtn, from
    de: rücklauf, rl, rückl
    ru: обратк*, обратн*, обр, возврат*
    uk: зворот*, звор
    zh: 回, 還, 還り, 戻り
    other: retour, retorno, ritorno, powrót, powrot*, zpátečka, retur, paluu, dönüş, 환수

  # Which stream
  hot:
    en: hot, warm
    de: heiß, heiße, heißes, heißer, warme, warmes
    ru: горяч*, греющ*, гор
    uk: гаряч*, гріюч*, грійн*
    zh: 热, 熱, 高温
    other: chaud*, caliente, quente, caldo, calda, gorąc*, varm, sıcak, 고온
  cold:
    en: cold, cool
    de: kalt, kalte, kaltes, kalter
    ru: холодн*, нагреваем*, хол
    uk: нагріван*
    zh: 冷, 低温
    other: froid*, fría, frío, freddo, fredda, koud*, zimn*, kall, soğuk, 저온
  primary:
    en: primary, prim, pri, district, dh
    de: primär*, fernwärme, netz
    ru: первичн*, перв, сетев*, сети, теплосет*
    uk: первинн*, мереж*, тепломереж*
    zh: 一次, 一网, 一级, 1 次
    other: primaire, primair, primario, primaria, pierwotn*, ensiö, primer
  secondary:
    en: secondary, sec
    de: sekundär*, sek
    ru: вторичн*, втор
    uk: вторинн*
    zh: 二次, 二网, 二级, 2 次
    other: secondaire, secundario, secundaria, secondario, secundair, wtórn*, toisio, sekonder
  tube: {en: "tube, tubes, tubeside", de: "rohr, rohrseitig", ru: трубн*, zh: "管程, 管侧"}
  shell: {en: "shell, shellside", de: "mantel, mantelseitig", ru: "межтрубн*, корпус*", uk: міжтрубн*, zh: "壳程, 壳侧"}
  source: {en: "source, ground, well, geothermal", de: "quelle, brunnen", zh: 地源}
  load: {en: "load, building", de: "verbraucher, senke", zh: "负荷侧, 用户"}

  # What a stream of water is for
  cooling: {en: "cooling, coolant", de: "kühl, kühlmittel", ru: "охлаждающ*, оборотн*", uk: охолоджу*, zh: 冷却, other: "refroidissement, enfriamiento, raffreddamento, koel"}
  cooling water: {en: "cw, cdw, circulating water, circ water", ru: "циркводы, циркуляционной воды, ож", zh: 循环水}
  cooling water supply: {en: cws}
  cooling water return: {en: cwr}
  cooling water supply temperature: {en: cwst}
  cooling water return temperature: {en: cwrt}
  chilled: {en: chilled, ru: "охлажденн*, захоложенн*, холодоносител*", uk: "охолоджен*, холодоносі*", zh: 冷冻, other: "glacée, helada, gelada, refrigerata"}
  chilled water: {en: chw, de: eiswasser}
  chilled water supply: {en: chws}
  chilled water return: {en: chwr}
  chilled water supply temperature: {en: chwst}
  chilled water return temperature: {en: chwrt}
  heating: {en: heating, de: "heiz, heizung, heizkreis, hk, hzg", ru: "отоплени*, отопит*", uk: опаленн*, zh: "采暖, 供暖", other: "chauffage, calefacción, riscaldamento"}
  hot water: {en: "hw, hhw, lthw, lphw", zh: 温水}
  hot water supply: {en: "hws, hhws"}
  hot water return: {en: "hwr, hhwr"}
  hot water supply temperature: {en: hwst}
  hot water return temperature: {en: hwrt}
  domestic hot water: {en: dhw, de: "ww, tww, bww", ru: гвс, uk: гвп, other: "ecs, acs, cwu"}
  domestic cold water: {en: dcw, ru: хвс, uk: хвп}
  domestic: {en: "domestic, potable", de: "trink, brauch", zh: 生活}
  feed: {en: feed, de: speise, ru: питательн*, uk: живильн*}
  feed water: {en: "feedwater, fw, bfw", zh: "给水, 給水"}

  # The fluid
  water:
    en: water, wtr
    de: wasser
    ru: вода, воды, воде, воду
    uk: води, воді
    zh: 水
    other: eau, agua, acqua, woda, wody, voda, vody, vatten, vand, vesi, suyu
  water in temperature: {en: "ewt, twi"}
  water out temperature: {en: "lwt, two"}
  cooling water in temperature: {en: ecwt}
  cooling water out temperature: {en: lcwt}
  chilled water in temperature: {en: echwt}
  chilled water out temperature: {en: lchwt}
  sea_water: {en: "sea water, seawater, sw", de: "seewasser, meerwasser", ru: "морск* вод*, забортн* вод*", zh: 海水, other: eau de mer}
  glycol: {en: "glycol, meg, antifreeze", de: glykol, ru: "гликол*, этиленгликол*, антифриз*", uk: глікол*, zh: 乙二醇, other: "glicol, glicole, glycolée"}
  propylene_glycol: {en: "propylene glycol, mpg", de: propylenglykol, ru: пропиленгликол*, zh: 丙二醇}
  brine: {en: brine, de: sole, ru: рассол*, uk: розсол*, zh: 盐水, other: "saumure, salmuera"}
  oil: {en: "oil, lube", de: "öl, schmieröl", ru: "масло, масла", uk: "олив*, мастил*", zh: 油, other: "huile, aceite, óleo, olio, olie, olej*, yağ"}
  thermal_oil: {en: "thermal oil, hot oil, htf, therminol, dowtherm", de: "thermoöl, thermalöl", ru: термомасл*, zh: 导热油}
  crude: {en: "crude, crude oil", de: rohöl, ru: нефт*, uk: нафт*, zh: 原油, other: crudo}
  distillate:
    en: diesel, kerosene, kero, naphtha, gasoil, gas oil, fuel oil, residue, resid, hvgo, lvgo
    de: heizöl
    ru: дизел*, керосин*, мазут*, бензин*, гудрон*
    zh: 柴油, 煤油, 渣油
  milk: {en: milk, de: milch, ru: молок*, zh: "牛奶, 奶", other: "lait, leche, leite, latte, melk"}
  wort: {en: wort, de: würze, ru: сусл*, zh: 麦汁, other: "moût, mosto"}
  juice: {en: juice, de: saft, ru: "сок, сока", uk: "сік, соку", zh: 果汁, other: "jus, jugo, zumo"}
  process_liquid:
    en: product, process, acid, caustic, liquor, slurry, sludge, syrup, solvent, amine, beer, effluent, solution
    de: produkt, prozess, säure, lauge, schlamm
    ru: продукт*, кислот*, раствор*, сырь*, сироп*
    uk: розчин*, сировин*
    zh: 物料, 产品, 溶液, 工艺
  air: {en: air, de: luft, ru: воздух*, uk: повітр*, zh: "空气, 风, 空気", other: "aire, aria, lucht, powietrz*"}
  air in: {en: "air on, on coil"}
  air out: {en: "air off, off coil"}
  air in temperature: {en: eat}
  air out temperature: {en: lat}
  # An air handler's two streams. The fresh one runs from outdoors to the rooms, and the stale one back.
  air fresh in: {en: "mixed air, fresh air", de: "mischluft, frischluft", zh: "新风, 混风"}
  air fresh in temperature: {en: mat}
  air fresh out: {en: "supply air, discharge air", de: zuluft, ru: "приточн* воздух*, приток*", uk: припливн* повітр*, zh: "送风, 給気", other: soufflage}
  air fresh out temperature: {en: dat}
  air stale in: {en: "return air, extract air", de: abluft, ru: "вытяжн* воздух*, вытяжк*", uk: витяжн* повітр*, zh: "回风, 還気", other: reprise}
  air stale in temperature: {en: rat}
  air stale out: {en: exhaust air, de: fortluft, ru: "выбросн* воздух*, удаляем* воздух*", zh: 排风}
  flue_gas:
    en: flue, flue gas, fluegas, exhaust, exhaust gas, exh, egt
    de: abgas, rauchgas
    ru: дымов* газ*, выхлопн* газ*, дымов*
    uk: димов* газ*, вихлопн* газ*
    zh: 烟气, 烟, 排ガス
    other: fumées, fumée, humos, fumi, rookgas, spalin*
  flue_gas out: {en: stack, ru: уходящ* газ*, uk: відхідн* газ*, zh: 排烟}
  gas: {en: gas, ru: "газ, газа, газов, газы", uk: "газу, газів", zh: 气体, other: "gaz, gases"}
  steam:
    en: steam, stm, water vapor, water vapour, extraction, drum
    de: dampf, wasserdampf, brüden
    ru: пар, пара, пару
    uk: пари
    zh: 蒸汽, 水蒸汽, 水蒸气, 汽, 蒸気, 汽包
    other: vapeur, vapor, vapore, stoom, pary, buhar, ånga, 증기
  steam condenser: {en: "exhaust steam, turbine exhaust", de: abdampf, zh: "排汽, 凝汽器"}
  steam condenser pressure: {en: "backpressure, back pressure, vacuum", de: vakuum, ru: вакуум*, zh: "真空, 真空度, 背压"}
  condensate: {en: "condensate, drain, drains, hotwell", de: kondensat, ru: "конденсат, конденсата, дренаж*", uk: конденсату, zh: "凝结水, 冷凝水, 疏水", other: "condensat, condensado"}
  refrigerant: {en: "refrigerant, refrig, freon", de: kältemittel, ru: "хладагент*, фреон*, хладон*", uk: холодоагент*, zh: "制冷剂, 冷媒", other: "refrigerante, frigorigène"}
  refrigerant ammonia: {en: "ammonia, nh 3", de: ammoniak, ru: аммиак*, uk: аміак*, zh: 氨}

  # A side that condenses or boils
  saturation: {en: "sat, saturation, saturated", de: sättigung, ru: насыщени*, uk: насиченн*, zh: 饱和}
  saturation temperature: {en: tsat}
  saturation condenser: {en: condensing, de: "verflüssigung, kondensation", ru: конденсаци*, uk: конденсаці*, zh: "冷凝, 凝縮", other: "condensation, condensación, condensazione"}
  saturation evaporator: {en: "evaporating, evaporation, boiling", de: verdampfung, ru: "кипени*, испарени*", uk: "кипінн*, випаровуванн*", zh: "蒸发, 蒸発", other: "evaporación, evaporazione"}
  saturation condenser temperature: {en: "sct, sdt"}
  saturation evaporator temperature: {en: sst}
  # At the compressor. These pressures are close to the exchangers', but the temperatures are superheated.
  compressor_line evaporator: {en: "suction, suc, suct", de: "saug, niederdruck", ru: всасывани*, uk: всмоктуванн*, zh: 吸气}
  compressor_line condenser: {en: "discharge, dis, disch, head", de: "heißgas, hochdruck", ru: нагнетани*, uk: нагнітанн*, zh: 排气}
  # Before the control valve, so higher than in the shell.
  header: {en: "header, house, main, mains", ru: "коллектор*, магистрал*", zh: 母管}

  # The equipment
  condenser: {en: "condenser, cond, cnd", de: "kondensator, verflüssiger", ru: конденсатор*, zh: "冷凝器, 凝縮器", other: "condenseur, condensador, condensatore"}
  evaporator: {en: "evaporator, evap, evp", de: verdampfer, ru: испарител*, uk: випарник*, zh: "蒸发器, 蒸発器", other: "évaporateur, evaporador, evaporatore"}
  tower: {en: "tower, cooling tower", de: kühlturm, ru: градирн*, zh: 冷却塔}
  # What leaves one of these enters the exchanger, so its inlet and outlet are read as a return and a supply.
  heat_source:
    en: engine, boiler, furnace, reactor, collector, chp
    de: kessel, kollektor, bhkw
    ru: котел, котла, котле, котлом, двигател*, реактор*
    uk: двигун*
    zh: 锅炉, 发动机
  exchanger:
    en: hx, hex, he, hxr, phe, phx, exchanger, heat exchanger, exch, heater, preheater, cooler, intercooler, aftercooler, chiller, coil, ahu,
      economiser, economizer, eco, econ, recuperator, reboiler, kettle, fwh, aph, unit
    de: wt, wü, pwt, wärmetauscher, wärmeübertrager, kühler, erhitzer, vorwärmer, luvo
    ru: то, пто, теплообменник*, подогревател*, охладител*, маслоохладител*, воздухоподогревател*, экономайзер*, калорифер*, пвд, пнд, псв
    uk: теплообмінник*, підігрівач*, охолоджувач*, економайзер*
    zh: 换热器, 热交换器, 板换, 冷却器, 冷油器, 加热器, 预热器, 空预器, 省煤器, 熱交換器
    other: échangeur, intercambiador, trocador, scambiatore, wymiennik*

  # Columns that are not the exchanger's
  ambient:
    en: ambient, amb, outdoor, outside, oat, oa, atmospheric, barometric, baro, weather
    de: außen, umgebung, luftdruck
    ru: наружн*, атмосферн*, окружающ*, улиц*, нв
    uk: зовнішн*
    zh: 室外, 环境, 大气, 外気
    other: extérieur*, exterior, esterna, ambiente, buiten, ute, ulko
  off_topic:
    en: makeup, make up, control, controller, level, forecast, predicted, model, index, room, indoor, zone, bearing, winding, battery, cabinet,
      cpu, cjc, junction, wall, metal, skin, bypass, blowdown, spray, fuel, natural gas, max, min, maximum, minimum, peak, std, stdev, limit,
      alarm, design, critical, efficiency, effectiveness, cp, density, viscosity, conductivity, enthalpy, velocity, speed
    de: raum, lager, füllstand, nachspeisung, grenzwert, erdgas, zirkulation
    ru: подпитк*, подпиточн*, уровень, помещени*, подшипник*, стенк*, продувк*, байпас*, макс, мин
    uk: підживл*, рівень, приміщенн*, підшипник*
    zh: 补水, 液位, 水位, 室内, 轴承, 壁温, 旁通, 最大, 最小
  # A power with one of these words is not a heat rate.
  electric:
    en: compressor, comp, motor, electric, electrical, elec, gross, net, generator, active
    de: verdichter, elektrisch*
    ru: компрессор*, электр*, электрическ*
    uk: компресор*, електр*, електричн*
    zh: 压缩机, 电
  electric pump: {en: "pump, fan", de: "pumpe, ventilator", ru: "насос*, вентилятор*", zh: "泵, 风机"}

  # Words that tell nothing, and may differ between two names of one stream
  filler:
    en: of, the, at, for, and, side, value, val, pv, avg, average, mean, actual, act, rate, sensor, probe, meter, reading, measured, inst,
      present, line, pipe, loop, circuit, fluid, stream, medium, channel, ch, chan, ai, ana, analog, deg, degrees, lgr, sen, lbl, s n, total, relative
    de: der, des, dem, am, im, zum, vom, seite, seitig, kreis, ist, istwert, wert, messwert, kanal
    ru: на, в, из, с, от, со, контур*, сторон*, трубопровод*, сред*, теплоносител*, датчик*, канал, значение, пространств*
    uk: у, з, із, теплоносі*
    zh: 侧, 側, 网, 的, 度, 瞬时, 累计, 值, 通道, 介质, 管道
    other: de, du, la, le, del, da, do, di, côté, lado, lato, circuito

# Single letters mean something only where the thermometers' names have both of the pair under `when`.
# The first entry that fits a letter counts.
end_letters:
  - {i: in, o: out}
  - {e: in, s: out}  # entrée and sortie, entrada and salida
  - {e: in, a: out}  # Eintritt and Austritt
  - {s: supply, r: return}
  - {v: supply, r: return}  # Vorlauf and Rücklauf
  - {f: supply, r: return}  # flow and return
stream_letters:
  - {when: [h, c], means: {h: hot, c: cold}}
  - {when: [e, c], means: {e: evaporator, c: condenser, r: refrigerant, w: water}}
  - {when: [p, s], means: {p: primary, s: secondary}}
  - {when: [q, f], means: {q: hot, f: cold}}  # quente and frio
  - {when: [c, f], means: {c: hot, f: cold}}  # chaud and froid, caliente and frío

# A letter that starts a name says what is measured.
first_letters: {t: temperature, f: flow, q: flow, g: flow, m: flow, v: flow, м: flow, p: pressure, р: pressure, e: duty}

# For each fluid: what the plant file gets until the user puts in the real one, and a rough specific heat in J/(kg K) and
# density in kg/m3, which serve only to compare two duties. Where a name has several fluids, the first of these counts.
fluids:
  sea_water: {written: "INCOMP::MITSW-3.5%", cp: 4000, density: 1020}
  propylene_glycol: {written: "INCOMP::MPG-30%", cp: 3850, density: 1025}
  glycol: {written: "INCOMP::MEG-30%", cp: 3700, density: 1040}
  brine: {written: "INCOMP::MCA-25%", cp: 2900, density: 1230}
  thermal_oil: {written: "INCOMP::T66", cp: 2200, density: 890}
  crude: {written: {api_gravity: 33}, cp: 2200, density: 800}
  distillate: {written: {api_gravity: 35}, cp: 2400, density: 750}
  oil: {written: ISO VG 46, cp: 2000, density: 860}
  milk: {written: {cp: 3.93 kJ/(kg*K), density: 1030 kg/m3}, cp: 3930, density: 1030}
  wort: {written: {cp: 4 kJ/(kg*K), density: 1040 kg/m3}, cp: 4000, density: 1040}
  juice: {written: {cp: 3.85 kJ/(kg*K), density: 1050 kg/m3}, cp: 3850, density: 1050}
  flue_gas: {written: {co2: 8.5 %, h2o: 16.5 %, o2: 2.5 %}, cp: 1130, density: 0.8}
  air: {written: air, cp: 1010, density: 1.2}
  gas: {written: air, cp: 1010, density: 1.2}
  water: {written: water, cp: 4186, density: 987}
  process_liquid: {written: water, cp: 4186, density: 987}

# Tried in this order on a refrigerant's pressure, where no heading names the refrigerant.
refrigerants: [R134a, R410A, R22, R404A, R1233zd(E), R1234ze(E), R123, CO2]
