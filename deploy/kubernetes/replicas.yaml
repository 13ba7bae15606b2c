apiVersion: apps/v1
kind: Deployment
metadata:
  name: nucleid-replica
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: nucleid, app.kubernetes.io/component: replica}
  template:
    metadata:
      labels: {app.kubernetes.io/name: nucleid, app.kubernetes.io/component: replica}
    spec:
      # Or each Service named nucleid-* would add NUCLEID_* variables, which are read as settings.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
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
          args: [serve, $(NUCLEID_SNAPSHOT_URL)]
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
          # Go on answering until the Service has stopped sending requests here.
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: token, mountPath: /run/secrets/nucleid, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: token, secret: {secretName: nucleid-token}}
---
apiVersion: v1
kind: Service
metadata:
  name: nucleid-replica
spec:
  selector: {app.kubernetes.io/name: nucleid, app.kubernetes.io/component: replica}
  ports:
    - {name: http, port: 8347, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: nucleid-replica
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: nucleid, app.kubernetes.io/component: replica}
---
# Lets Prometheus find each replica, ready or not.
apiVersion: v1
kind: Service
metadata:
  name: nucleid-replica-pods
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: nucleid, app.kubernetes.io/component: replica}
  ports:
    - {name: http, port: 8347, targetPort: http}
