apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: nucleid
spec:
  # One process holds the whole graph. For more queries, add read replicas.
  replicas: 1
  serviceName: nucleid
  # The default would hold back a mended setting until the broken pod was ready.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: nucleid, app.kubernetes.io/component: daemon}
  template:
    metadata:
      labels: {app.kubernetes.io/name: nucleid, app.kubernetes.io/component: daemon}
    spec:
      # Or each Service named nucleid-* would add NUCLEID_* variables, which are read as settings.
      enableServiceLinks: false
      automountServiceAccountToken: false
      # A stop takes under ten seconds, unless what was read from a pipe has to be saved.
      terminationGracePeriodSeconds: 300
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: nucleid
          image: nucleid:0.1.0
          args: [run, $(SOURCE)]
          envFrom:
            - configMapRef: {name: nucleid}
            - secretRef: {name: nucleid-credentials, optional: true}
          ports:
            - {name: http, containerPort: 8347}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          # The daemon reads this limit, and stops in good order before it would be killed.
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            - {name: token, mountPath: /run/secrets/nucleid, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: token, secret: {secretName: nucleid-token}}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: nucleid
spec:
  clusterIP: None
  # There is no other daemon to turn to, and this one answers while Kafka is away.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: nucleid, app.kubernetes.io/component: daemon}
  ports:
    - {name: http, port: 8347, targetPort: http}
