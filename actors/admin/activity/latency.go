package activity

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
)

// bounds are the buckets of every latency, in seconds. 0.3 and 1 are the limits of TS 22.179 §6.15.
var bounds = [...]float64{10e-6, 25e-6, 50e-6, 100e-6, 250e-6, 500e-6, .001, .0025, .005, .01, .02, .04, .1, .3, 1, 3}

// A Latency is a histogram of the server's share of one of the standard's limits. It is safe for concurrent use.
type Latency struct{ histogram prometheus.Histogram }

func newLatency(name, help string) Latency {
	return Latency{prometheus.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: bounds[:]})}
}

// Observe counts one delay.
func (l Latency) Observe(delay time.Duration) { l.histogram.Observe(delay.Seconds()) }

// counts holds how many delays were at most each bound, and then how many there were in all.
type counts [len(bounds) + 1]uint64

func (l Latency) counts() (c counts) {
	var m dto.Metric
	_ = l.histogram.Write(&m) // A histogram's Write cannot fail.
	for i, bucket := range m.GetHistogram().GetBucket() {
		c[i] = bucket.GetCumulativeCount()
	}
	c[len(bounds)] = m.GetHistogram().GetSampleCount()
	return c
}

// Percentiles sum up the delays of one step. They are estimates, as they come from buckets.
type Percentiles struct {
	Count uint64  `json:"count"`
	P50   float64 `json:"p50_ms"`
	P99   float64 `json:"p99_ms"`
}

func (c counts) percentiles() *Percentiles {
	if c[len(bounds)] == 0 {
		return nil
	}
	return &Percentiles{Count: c[len(bounds)], P50: 1000 * c.quantile(.5), P99: 1000 * c.quantile(.99)}
}

// quantile takes the delays in a bucket to be spread evenly, as Prometheus does.
func (c counts) quantile(q float64) float64 {
	rank, lower, below := q*float64(c[len(bounds)]), 0.0, 0.0
	for i, upper := range bounds {
		if count := float64(c[i]); count >= rank {
			return lower + (upper-lower)*(rank-below)/(count-below)
		}
		lower, below = upper, float64(c[i])
	}
	return lower
}
