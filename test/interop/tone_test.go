package interop

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"time"

	"keyup/test/rig"
)

// hertz is the pitch of a sine wave, sampled as G.711 is.
type hertz float64

const (
	sampleRate       = 8000
	samplesPerPacket = 160
	// window is how many samples are judged: 0.4 s.
	window = 3200
)

func (f hertz) phase(sample int) float64 {
	return 2 * math.Pi * float64(f) * float64(sample) / sampleRate
}

// wav returns the tone as a file of 16-bit samples on one channel.
func (f hertz) wav(length time.Duration) []byte {
	samples := int(length.Seconds() * sampleRate)
	le := binary.LittleEndian
	file := append(le.AppendUint32([]byte("RIFF"), uint32(36+2*samples)), "WAVEfmt \x10\x00\x00\x00\x01\x00\x01\x00"...)
	file = le.AppendUint32(le.AppendUint32(file, sampleRate), 2*sampleRate)
	file = le.AppendUint32(append(file, "\x02\x00\x10\x00data"...), uint32(2*samples))
	for i := range samples {
		file = le.AppendUint16(file, uint16(int16(10000*math.Sin(f.phase(i)))))
	}
	return file
}

// share returns how much of the power in 16-bit samples is at this pitch, from 0 to 1.
// It goes packet by packet, so that a gap in the stream does not cancel the tone out.
func (f hertz) share(samples []byte) float64 {
	var atPitch, total float64
	for frame := range slices.Chunk(samples, 2*samplesPerPacket) {
		var sum complex128
		for i := range len(frame) / 2 {
			sample := float64(int16(binary.LittleEndian.Uint16(frame[2*i:])))
			sum += cmplx.Rect(sample, f.phase(i))
			total += sample * sample
		}
		atPitch += 2 * math.Pow(cmplx.Abs(sum), 2) / samplesPerPacket
	}
	return atPitch / max(total, 1)
}

// hears waits until what the phone has last decoded, in its latest call, is the talker's tone.
func (p *softphone) hears(talker *softphone) {
	p.t.Helper()
	rig.Eventually(p.t, func() error {
		dumps, _ := filepath.Glob(filepath.Join(p.folder, "dump-*-dec.wav")) // Named for the time, and so in order.
		if len(dumps) == 0 {
			return fmt.Errorf("%s has decoded nothing", p.user)
		}
		heard, err := os.ReadFile(dumps[len(dumps)-1])
		if err != nil || len(heard) < 2*window {
			return errors.Join(err, fmt.Errorf("%s has decoded only %d octets", p.user, len(heard)))
		}
		if share := talker.tone.share(heard[len(heard)-2*window:]); share < 0.9 {
			return fmt.Errorf("%s's tone is %.0f%% of what %s hears", talker.user, 100*share, p.user)
		}
		return nil
	})
}
