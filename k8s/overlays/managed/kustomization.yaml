# The GPU overlay with a managed Redis and an S3 bucket. Either component also works alone.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: gfors
resources:
  - ../gpu
components:
  - ../../components/managed-redis
  - ../../components/s3
configMapGenerator:
  - name: gfors-settings
    behavior: merge
    literals:
      - GFORS_REDIS_URL=rediss://redis.example.com:6379/0
      - REDIS_ADDRESS=redis.example.com:6379
      - GFORS_BLOB_URL=s3://your-bucket/gfors
      - AWS_REGION=us-east-1
