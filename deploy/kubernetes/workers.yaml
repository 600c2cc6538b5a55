# A StatefulSet, so that each worker keeps its name and its cache of layers.
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: worker}
spec:
  replicas: 2
  serviceName: worker
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app: packhouse-worker}
  template:
    metadata:
      labels: {app: packhouse-worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      # Builds share the node's kernel, so they get nodes of their own.
      nodeSelector: {packhouse: worker}
      tolerations:
        - {key: packhouse, value: worker, effect: NoSchedule}
      containers:
        - name: worker
          image: packhouse
          args: [worker, --server=http://server:8080, --data=/var/cache/packhouse, --slots=2, --cache-size=50GiB]
          envFrom:
            - secretRef: {name: worker}
          resources:
            requests: {cpu: "4", memory: 8Gi}
          # Kubernetes unmasks /proc only for a privileged container, or for one with a user
          # namespace of its own, which by default has no IDs to spare for builds.
          securityContext:
            runAsUser: 0
            runAsGroup: 0
            privileged: true
            readOnlyRootFilesystem: true
          volumeMounts:
            - {name: cache, mountPath: /var/cache/packhouse}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    # It must be ext4, XFS or btrfs, and not a network file system.
    - metadata: {name: cache}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 150Gi}
