package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/query"
	"github.com/memberbridge/memberbridge/internal/roster/reports"
)

// shared ends the help of a figure that must not be added up over nodes.
const shared = " The same on all nodes."

// reading holds the gauges of one scrape.
type reading struct {
	registry *prometheus.Registry
	add      promauto.Factory
}

func newReading() reading {
	registry := prometheus.NewRegistry()
	return reading{registry, promauto.With(prometheus.WrapRegistererWithPrefix(prefix, registry))}
}

func (r reading) gauge(name, help string, value float64) {
	r.add.NewGauge(prometheus.GaugeOpts{Name: name, Help: help}).Set(value)
}

func (r reading) gauges(name, help, label string) *prometheus.GaugeVec {
	return r.add.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, []string{label})
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func (r reading) vitals(v reports.Vitals) {
	r.gauge("database_up", "1 if this node can read the database, and so is ready.", oneIf(v.Current))
	r.gauge("revision", "The newest revision that this node has."+shared, float64(v.Revision))
	r.gauge("queue_length", "Writes that wait for this node's writer.", float64(v.Queued))
	r.gauge("users", "Users, whether or not they are members. Counting is held to 1% of the time, so with many it lags."+shared, float64(v.Users))
	r.gauge("members", "Users who are members."+shared, float64(v.Members))
	r.gauge("open_reviews", "Reviews that wait for an admin."+shared, float64(v.OpenReviews))
	var waited time.Duration
	if v.OpenReviews > 0 {
		waited = max(0, time.Since(v.OldestReview))
	}
	r.gauge("oldest_review_age_seconds", "How long the oldest open review has waited."+shared, waited.Seconds())
	outbox := r.gauges("outbox_messages", "Mails and webhooks that wait to be sent."+shared, "channel")
	for channel, n := range v.Outbox {
		outbox.WithLabelValues(string(channel)).Set(float64(n))
	}
	alerts := r.gauges("open_alerts", "Alerts that are open."+shared, "kind")
	alerts.WithLabelValues(string(query.AlertDeactivationFailed)) // so that the metric is always there
	for kind, n := range v.Alerts {
		alerts.WithLabelValues(string(kind)).Set(float64(n))
	}
}

func (r reading) directory(s dirreport.Status) {
	states := r.gauges("ldap_state", "1 for the state that the sync is in."+shared, "state")
	for _, state := range []dirreport.State{dirreport.Starting, dirreport.Running, dirreport.Down, dirreport.Halted} {
		states.WithLabelValues(string(state)).Set(oneIf(s.State == state))
	}
	r.gauge("ldap_lag_seconds", "The age of the oldest change that the directory lacks."+shared, s.LagSeconds)
	r.gauge("ldap_backlog_entries", "Entries that wait to be synced."+shared, float64(s.Backlog))
	r.gauge("ldap_backlog_losses", "Waiting entries that end someone's access."+shared, float64(s.Losses))
	r.gauge("ldap_backlog_failing", "Waiting entries that the directory has refused."+shared, float64(s.Failing))
}

func (r reading) targets(all []dirreport.TargetStatus) {
	up := r.gauges("target_up", "1 if the target takes changes."+shared, "target")
	lag := r.gauges("target_lag_seconds", "The age of the oldest change that the target lacks."+shared, "target")
	entries := r.gauges("target_backlog_entries", "Users and groups that wait to be sent."+shared, "target")
	losses := r.gauges("target_backlog_losses", "Waiting entries that end someone's access."+shared, "target")
	failing := r.gauges("target_backlog_failing", "Waiting entries that the target has refused."+shared, "target")
	for _, s := range all {
		up.WithLabelValues(s.Name).Set(oneIf(s.State == dirreport.Running))
		lag.WithLabelValues(s.Name).Set(s.LagSeconds)
		entries.WithLabelValues(s.Name).Set(float64(s.Backlog))
		losses.WithLabelValues(s.Name).Set(float64(s.Losses))
		failing.WithLabelValues(s.Name).Set(float64(s.Failing))
	}
}
