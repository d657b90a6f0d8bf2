; Does a covered pair of runs go past the bound, or only one of the two crash?
; `sat` means yes and `unsat` no.
;
; `first` and `second` are two copies of the program. `parameters` counts the combinations of the
; parameters of interest from 0. A quotient is used only where its divisor is not zero: see `crashes`.
(set-option :produce-models true)
(set-logic QF_LRA)

(declare-const first.throttle Real)
(declare-const first.parameters Real)
(declare-const second.throttle Real)
(declare-const second.parameters Real)
(define-fun first.is_standard () Bool (<= first.throttle 1.0))
(define-fun first.nox () Real (ite first.is_standard (* 0.5 first.throttle) (* 2.0 first.throttle)))
(define-fun second.nox () Real (ite (<= second.throttle 1.0) (* 0.5 second.throttle) (* 2.0 second.throttle)))
(define-fun t.7 () Real (- first.throttle second.throttle))
(define-fun t.8 () Real (- first.nox second.nox))
(define-fun distance.nox () Real (ite (< t.8 0.0) (- 0.0 t.8) t.8))

; The first run's parameters are of interest and its inputs within their ranges.
(assert (and (and (<= 0.0 first.throttle) (<= first.throttle 2.0)) (= first.parameters 0.0)))

; So are the second's.
(assert (and (and (<= 0.0 second.throttle) (<= second.throttle 2.0)) (= second.parameters 0.0)))

; The contract covers the pair.
(assert (and first.is_standard (<= (ite (< t.7 0.0) (- 0.0 t.7) t.7) 2.0)))

; Does a covered pair of runs go past the bound, or only one of the two crash?
(assert (< 1.0 distance.nox))

(check-sat)
