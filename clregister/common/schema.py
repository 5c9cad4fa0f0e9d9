"""Schemas: the fields of a record, and the rules between them."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from typing import Any, ClassVar, Generic, Self, cast

from django.utils.translation import gettext as _
from rest_framework.exceptions import ValidationError
from rest_framework.fields import empty
from rest_framework.serializers import Serializer
from typing_extensions import TypeVar

from clregister.common.errors import Fault, Invalid, faults_of
from clregister.common.fields import Value, quoted

Values = dict[str, Any]
ValuesT = TypeVar("ValuesT", bound=Mapping[str, Any], default=Values)


class Schema(Serializer[Any], Generic[ValuesT]):
    """Refuses names that it does not know, and passes over its read-only ones so that a GET can be sent back.

    Its parameter, if it has one, is the `TypedDict` of the values that it returns.
    """

    # A heading for the form, put before the field named.
    headings: ClassVar[dict[str, Any]] = {}

    def check(self, values: ValuesT) -> Iterable[Fault]:
        """Rules between fields. They run once each field is sound."""
        return ()

    @classmethod
    @cache
    def shared(cls) -> Self:
        """One instance for all uses, since copying the fields costs more than validating a record."""
        return cls()

    @classmethod
    def inputs(cls) -> dict[str, Any]:
        return {name: field for name, field in cls.shared().fields.items() if not field.read_only}

    @classmethod
    def leaves(cls, prefix: str = "") -> Iterator[tuple[str, Value]]:
        """Every value that can be written, by its dotted path."""
        for name, field in cls.inputs().items():
            if isinstance(field, Schema):
                yield from field.leaves(f"{prefix}{name}.")
            else:
                yield prefix + name, field

    @classmethod
    def clean(cls, data: Any) -> ValuesT:
        """Typed values for every field, or `Invalid` with every fault."""
        try:
            return cls.shared().run_validation(data)
        except ValidationError as error:
            raise Invalid(faults_of(error.detail)) from None

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> ValuesT:
        """Typed values from our own JSON, without the rules between fields."""
        return cls.shared().to_internal_value(stored)

    @classmethod
    def dump(cls, source: Any) -> Values:
        """JSON for typed values or a record, leaving out what cannot be written."""
        result = {}
        for name, field in cls.shared().fields.items():
            if not (field.read_only or field.write_only):
                value = source[name] if isinstance(source, Mapping) else field.get_attribute(source)
                result[name] = None if value is None else field.to_representation(value)
        return result

    def validate_empty_values(self, data: Any) -> tuple[bool, Any]:
        return False, {} if self.parent is not None and data in (empty, None) else data

    @cached_property
    def _writable(self) -> list[tuple[str, Any, bool]]:
        """Each field that can be given, and whether it may be left out."""
        fields = ((name, field) for name, field in self.fields.items() if not field.read_only)
        return [(name, field, isinstance(field, Value) and not field.required) for name, field in fields]

    def to_internal_value(self, data: Any) -> ValuesT:
        require_object(data, ValidationError)
        values, faults = {}, {}
        for name, field, optional in self._writable:
            given = data.get(name, empty)
            if optional and (given is empty or given is None):
                # Most fields are left out, and validating each of those is most of the cost of a record.
                values[name] = field.absent
                continue
            try:
                values[name] = field.run_validation(given)
            except ValidationError as error:
                faults[name] = error.detail
        for name in (name for name in data if name not in self.fields):
            faults[quoted(name)[1:-1]] = [_("There is no such field here.")]  # type: ignore[list-item]
        if faults:
            raise ValidationError(faults)
        # The one place where the fields' values become the schema's type. A test holds the two together.
        return cast("ValuesT", values)

    def run_validation(self, data: Any = empty) -> ValuesT:
        values = self.to_internal_value(self.validate_empty_values(data)[1])
        faults: dict[str, Any] = {}
        for fault in self.check(values):
            faults.setdefault(fault.field, []).append(fault.message)
        if faults:
            raise ValidationError(faults)
        return values


def require_object(data: Any, error: Any = None) -> Mapping[str, Any]:
    if not isinstance(data, Mapping):
        message = _("This must be an object of named fields.")
        raise error(message) if error else Invalid.at("", message)
    return data


def overlay(stored: Mapping[str, Any], data: Any) -> Values:
    """The stored values with those given laid over them, group by group."""
    merged = dict(stored)
    for name, value in require_object(data).items():
        inner = merged.get(name)
        is_group = isinstance(inner, dict) and (value is None or isinstance(value, dict))
        merged[name] = overlay(merged[name], value or {}) if is_group else value
    return merged


def flatten(values: Mapping[str, Any], prefix: str = "") -> Values:
    """Nested groups as one level of dotted paths."""
    flat = {}
    for name, value in values.items():
        flat.update(flatten(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value})
    return flat


def nest(flat: Mapping[str, Any]) -> Values:
    """The inverse of `flatten`."""
    values: Values = {}
    for path, value in flat.items():
        *groups, name = path.split(".")
        place = values
        for group in groups:
            place = place.setdefault(group, {})
        place[name] = value
    return values


def in_order(values: Mapping[str, Any], *names: str) -> Iterator[Fault]:
    """A fault for each value that is less than the last one given before it."""
    given = [name for name in names if values[name] is not None]
    for earlier, later in zip(given, given[1:], strict=False):  # noqa: RUF007
        if values[later] < values[earlier]:
            yield Fault(
                later,
                _("This cannot be below or before %(field)s, which is %(value)s.")
                % {"field": earlier, "value": values[earlier]},
            )


class Rows(Value, Generic[ValuesT]):
    """A small table inside a record."""

    def __init__(self, *args: Any, row: type[Schema[ValuesT]], limit: int = 100, **options: Any) -> None:
        super().__init__(*args, **options)
        self.row = row
        self.limit = limit

    def to_internal_value(self, data: Any) -> list[ValuesT]:
        if not isinstance(data, list):
            raise ValidationError(_("This must be a list of rows."))
        if len(data) > self.limit:
            raise ValidationError(_("This may have at most %(limit)d rows.") % {"limit": self.limit})
        rows, messages = [], []
        for number, item in enumerate(data, 1):
            try:
                rows.append(self.row.clean(item))
            except Invalid as invalid:
                messages += [_("Row %(row)d, %(fault)s") % {"row": number, "fault": fault} for fault in invalid.faults]
        if messages:
            raise ValidationError(list(messages))
        return rows

    def to_representation(self, value: Iterable[ValuesT]) -> list[Values]:
        return [self.row.dump(row) for row in value]

    def json_schema(self) -> dict[str, Any]:
        columns = {
            name: {**field.json_schema(), "description": str(field.label), "nullable": not field.required}
            for name, field in self.row.leaves()
        }
        return {"type": "array", "items": {"type": "object", "properties": columns}, "maxItems": self.limit}
