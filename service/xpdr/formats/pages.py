"""HTML reports, from Jinja2 templates that extend `page.html`."""

from xpdr.errors import printable


def render_page(package: str, template: str, /, *, mark: str, **values: object) -> str:
    """The template is in that package's folder `templates`. Every value is escaped."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package), jinja2.PackageLoader(__package__)]),
        autoescape=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(str(value)),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(template).render(values, mark=mark)
