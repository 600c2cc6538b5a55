# deploy/README.md says how to apply this, and how far it has been tried.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: packhouse
resources: [servers.yaml, workers.yaml]
# Name the place to which you have copied the image.
images:
  - {name: packhouse, newName: packhouse, newTag: VERSION}
configMapGenerator:
  - name: server
    literals:
      - PACKHOUSE_URL=https://build.example.org
      - PACKHOUSE_DISTRO=debian:12=https://mirror.example.org/debian
      - PACKHOUSE_BLOBS=s3://packhouse?endpoint=https://s3.example.org
      - PACKHOUSE_REGISTRATION=confirmation
      # Time for the ingress to hear that a server is leaving.
      - PACKHOUSE_STOP_DELAY=10s
      # The addresses of the ingress controller.
      - PACKHOUSE_TRUSTED_PROXY=192.0.2.0/24
