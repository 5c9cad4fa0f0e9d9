from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("companies", "0001_initial"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="companystudy",
            options={"ordering": ["-pk"], "verbose_name": "company stress test"},
        ),
    ]
