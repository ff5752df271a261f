"""The table that is made from the stored registries, and is read as a dataset is."""

from harvester.datasets.fields import Field, FieldType

POINTS = "points"
POINTS_SUMMARY = "Each point with its client, asset and submarket. No job fetches it"
POINTS_FIELDS = (
    Field("point", FieldType.CODE, "Measuring point"),
    Field("point_name", FieldType.TEXT, "Point's name"),
    Field("profile", FieldType.CODE, "The client: the connecting agent's profile"),
    Field("name", FieldType.TEXT, "Client's name"),
    Field("cnpj", FieldType.CODE, "Client's tax number"),
    Field("agent", FieldType.CODE, "Client's code as an agent"),
    Field("asset", FieldType.CODE, "Asset's number; of several, the one valid latest"),
    Field("asset_name", FieldType.TEXT, "Asset's name"),
    Field("submarket", FieldType.CODE, "Asset's submarket: SE, S, NE or N"),
    Field("meters", FieldType.LIST, "The point's meters"),
    Field("first_reading", FieldType.TIME, "Start of the first stored hour with a reading"),
    Field("last_reading", FieldType.TIME, "Start of the last"),
)
