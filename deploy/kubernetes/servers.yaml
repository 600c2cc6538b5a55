apiVersion: apps/v1
kind: Deployment
metadata: {name: server}
spec:
  replicas: 3
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app: packhouse-server}
  template:
    metadata:
      labels: {app: packhouse-server}
    spec:
      automountServiceAccountToken: false
      # They would be variables named PACKHOUSE_*, as settings are.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: packhouse-server}
      containers:
        - name: server
          image: packhouse
          args: [serve, --workers=0]
          envFrom:
            - configMapRef: {name: server}
            - secretRef: {name: server}
          ports:
            - {name: http, containerPort: 8080}
          # A start may have to migrate the database.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 720
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: spool, mountPath: /var/lib/packhouse}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: spool, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: server}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: packhouse-server}
---
apiVersion: v1
kind: Service
metadata: {name: server}
spec:
  selector: {app: packhouse-server}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
# Each controller has its own way to set what docs/operating.md asks of a load balancer.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: {name: server}
spec:
  tls:
    - {hosts: [build.example.org], secretName: tls}
  rules:
    - host: build.example.org
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: {name: server, port: {name: http}}
