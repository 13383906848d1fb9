"""A Griffe extension that gives models their signatures. They become dataclasses only at run time, unseen by Griffe."""

import griffe

BASE = "voltplast.model.parameters.Parameters"


class ModelSignatures(griffe.Extension):
    def on_class(self, *, cls, **_):
        if BASE not in (parent.path for parent in cls.mro()):
            return
        fields = {
            name: _parameter(member)
            for owner in [*reversed(cls.mro()), cls]
            for name, member in owner.members.items()
            if _is_field(member)
        }
        ordered = sorted(fields.values(), key=lambda field: field.kind is griffe.ParameterKind.keyword_only)
        cls.set_member("__init__", griffe.Function("__init__", parameters=griffe.Parameters(griffe.Parameter("self"), *ordered)))


def _is_field(member):
    """Griffe labels a ClassVar as a class attribute only, and a field as an instance attribute too."""
    return member.is_attribute and "instance-attribute" in member.labels and member.annotation is not None


def _parameter(field):
    field.public = False  # the signature shows it
    default, keywords = field.value, {}
    if isinstance(default, griffe.ExprCall) and str(default.function) in ("checked", "number"):
        keywords = {each.name: each.value for each in default.arguments if isinstance(each, griffe.ExprKeyword)}
        default = keywords.get("default")
    kind = griffe.ParameterKind.keyword_only if "kw_only" in keywords else griffe.ParameterKind.positional_or_keyword
    return griffe.Parameter(field.name, default=default, kind=kind)
