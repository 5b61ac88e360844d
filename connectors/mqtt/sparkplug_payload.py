"""The part of Sparkplug B's protobuf schema that carries numbers."""

import math
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from connectors import quality
from connectors.numbers import ANYTHING, Expected, as_number

BOOLEAN = 11
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_UNSIGNED_BITS = {5: 8, 6: 16, 7: 32, 8: 64}

# Texts are declared as bytes, so that one name in a legacy encoding does not spoil its whole message.
_SCHEMA = {
    "Payload": {1: "uint64 timestamp", 2: "repeated Metric metrics", 3: "uint64 seq"},
    "Metric": {
        1: "bytes name",
        2: "uint64 alias",
        3: "uint64 timestamp",
        4: "uint32 datatype",
        5: "bool is_historical",
        7: "bool is_null",
        9: "PropertySet properties",
        10: "uint32 int_value",
        11: "uint64 long_value",
        12: "float float_value",
        13: "double double_value",
        14: "bool boolean_value",
        15: "bytes string_value",
        18: "Template template_value",
    },
    "PropertySet": {1: "repeated bytes keys", 2: "repeated PropertyValue values"},
    "PropertyValue": {3: "uint32 int_value", 4: "uint64 long_value", 8: "bytes string_value"},
    "Template": {2: "repeated Metric metrics", 5: "bool is_definition"},
}


def _build_payload_class() -> Any:
    """Build the message class from `_SCHEMA`, so that no generated code ties us to one protobuf release."""
    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", package="sparkplug", syntax="proto2")
    for message_name, fields in _SCHEMA.items():
        message = file.message_type.add(name=message_name)
        for number, declaration in fields.items():
            *repeated, kind, name = declaration.split()
            field = message.field.add(name=name, number=number)
            field.label = kinds.LABEL_REPEATED if repeated else kinds.LABEL_OPTIONAL
            if kind in _SCHEMA:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".sparkplug.{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
            if message_name == "Metric" and name.endswith("_value"):
                field.oneof_index = 0
        if message_name == "Metric":
            message.oneof_decl.add(name="value")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("sparkplug.Payload"))


Payload = _build_payload_class()


def number_in(metric: Any, datatype: int, expected: Expected = ANYTHING) -> float | None:
    """Return a metric's number: NaN if it has none, and None if that depends on a type we were not told."""
    slot = metric.WhichOneof("value")
    if metric.is_null or slot is None:
        return math.nan
    value = getattr(metric, slot)
    if slot == "string_value":
        return as_number(value.decode(errors="replace"), expected)
    if slot not in ("int_value", "long_value"):
        return as_number(value)
    # Integers travel unsigned, and publishers differ in how far they extend the sign.
    if bits := _SIGNED_BITS.get(datatype):
        bits = min(bits, 32) if slot == "int_value" else bits
        value &= (1 << bits) - 1
        return float(value - (1 << bits) if value >> (bits - 1) else value)
    if bits := _UNSIGNED_BITS.get(datatype):
        return float(value & ((1 << bits) - 1))
    if datatype:
        return math.nan
    return float(value) if value < 128 else None


def property_of(metric: Any, key: bytes) -> Any:
    properties = metric.properties
    return next((v for k, v in zip(properties.keys, properties.values, strict=False) if k == key), None)


def is_good(metric: Any, stated: tuple[str, ...] = ()) -> bool:
    """Judge the metric's Quality property, if it has one: 192 is good, 0 bad and 500 stale."""
    flag = property_of(metric, b"Quality") if metric.HasField("properties") else None
    return flag is None or quality.is_good("Quality", flag.int_value or flag.long_value, stated)
