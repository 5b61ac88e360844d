"""Proposes a plant file's exchangers and tags from exported history, for `hxtwin init` and `hxtwin setup`.

It reads a file as an engineer would. The headings say which two thermometers are on one stream, and the
numbers say which stream is the hot one. What could be either of two things is left blank, with a remark.

Start at `proposing.py`, which takes these steps:

1. `surveying` samples every column. `headings` reads each name with the words in `words.yaml`, and `columns`
   decides what it measures.
2. `grouping` parts a wide file among the exchangers that its names show.
3. `finding` works through each group. `streams` pairs thermometers, and `pairing` pairs streams. A stream
   with no partner may face a side that condenses or boils (`saturated`). Where names say nothing, `levels`
   and `duties` go by the numbers.
4. `meters` adds flows and a heat meter, `extras` the optional readings, `units` the units that the file does
   not state, and `kinds` the kind and the fluids.
5. `plant_text` writes the result, which is the plain data of `proposed`.

To teach it a word or a language, edit `words.yaml` only.
"""
