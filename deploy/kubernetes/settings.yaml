# Any setting may go here as its NUCLEID_* variable. Replicas take the ones that they know.
apiVersion: v1
kind: ConfigMap
metadata:
  name: nucleid
data:
  SOURCE: kafka://kafka:9092/edges
  NUCLEID_SNAPSHOT_URL: s3://bucket/graph?region=eu-west-1
  NUCLEID_TOKEN_FILE: /run/secrets/nucleid/token
  NUCLEID_LOG_FORMAT: json
