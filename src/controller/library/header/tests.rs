use super::*;
use crate::trace::Signal;

/// Drafts a binding for a library that exports all that `header` declares. `types.h` lies beside it.
fn draft(header: &str, types: &str) -> Result<DraftBinding> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("model.h"), header).unwrap();
    std::fs::write(folder.path().join("types.h"), types).unwrap();
    let (tokens, remarks) = preprocess::read(&folder.path().join("model.h"))?;
    bind::draft(&parse::parse(&tokens)?, &remarks, &|_| true)
}

#[test]
fn a_generated_header_gives_its_globals_and_entry_points() {
    let header = r#"
        #ifndef MODEL_H
        #define MODEL_H
        #include <string.h>
        #include "types.h"
        #define rtmGetErrorStatus(rtm) \
            ((rtm)->errorStatus)
        #define WHEELS (2U)
        #ifdef __cplusplus
        extern "C" {
        #endif
        typedef struct { real_T memory; union { int a; float b; } scratch; } DW_model_T;
        typedef struct {
            real32_T wheel[WHEELS];  /* '<Root>/wheel'; km/h */
            Gear gear;               // enumerated
        #if defined(WITH_GPS) && 1
            double latitude;
        #else
            boolean_T brake;
        #endif
            Battery battery;
            Percent pedal;
        } ExtU_model_T;
        typedef struct { real_T valve; Percent pedal; } ExtY_model_T;
        extern DW_model_T model_DW;
        extern ExtU_model_T model_U;
        extern volatile ExtY_model_T model_Y;
        extern const real_T model_gain;
        static inline int twice(int x) { return 2 * x; }
        MODEL_API extern void model_initialize(void);
        extern __attribute__((visibility("default"))) void model_step(void);
        extern void model_terminate(void);
        #ifdef __cplusplus
        }
        #endif
        #endif"#;
    let types = "typedef unsigned char boolean_T; typedef unsigned char Percent; typedef enum { PARK = 0, DRIVE } Gear;
                 typedef struct { char flag; double volts; char state; } Battery;";
    let draft = draft(header, types).unwrap();
    let inputs = "real32_T wheel_1; real32_T wheel_2; int gear; boolean_T brake; char padding_13[3]; char \
        battery_flag; \
                  double battery_volts; char battery_state; char padding_33[7]; unsigned char pedal;";
    assert_eq!((draft.globals[0].0.as_str(), draft.globals[0].1.join(" ").as_str()), ("model_U", inputs));
    assert_eq!(Signal::names(&draft.outputs), ["valve", "pedal_out"]);
    assert_eq!(draft.left_out, ["model_DW", "twice()"]);
    let calls = [draft.init, draft.step, draft.terminate].concat();
    assert_eq!(calls, ["void model_initialize(void)", "void model_step(void)", "void model_terminate(void)"]);
}

#[test]
fn reentrant_code_gets_its_structs_and_a_plain_function_its_arguments() {
    let header = "typedef struct { double sum; } DW_m_T; typedef struct tag_RTM RT_MODEL_m_T;
        typedef struct { float speed; } ExtU_m_T; typedef struct { float valve; } ExtY_m_T;
        struct tag_RTM { const char *volatile errorStatus; DW_m_T *dwork; };
        void m_step(RT_MODEL_m_T *const m_M, ExtU_m_T *m_U, ExtY_m_T *m_Y);";
    let reentrant = draft(header, "").unwrap();
    let structs: Vec<String> = reentrant.structs.iter().map(|(name, it)| format!("{name}: {}", it.join(" "))).collect();
    let model = "RT_MODEL_m_T: void *unused_errorStatus; DW_m_T *unused_dwork;";
    assert_eq!(structs, ["DW_m_T: double unused_sum;", model, "ExtU_m_T: float speed;", "ExtY_m_T: float valve;"]);
    let plain = draft("double dose(double speed, const float *ambient, float *egr);", "").unwrap();
    assert_eq!([Signal::names(&plain.inputs), Signal::names(&plain.outputs)], [["speed", "ambient"], ["egr", "dose"]]);
}

#[test]
fn comments_give_labels_and_units_only_to_the_names_that_they_are_about() {
    let header = "typedef struct {
            float speed;        /**< Vehicle speed [km/h] */
            /** Catalyst temperature
             *  (degC) */
            float catalyst;
            /* Pressures, hPa */
            float boost;
            float left, right;  // left wheel, km/h
            float wheel[2];     // Wheel speed [m/s]
            float load;         // Engine load [%]
        } Inputs;
        typedef struct { float valve; } Outputs;
        typedef struct {
            float load;         // Soot load [g]
        } State;
        const char *Ecu_GetVersion(void);
        void Ecu_Run10ms(const Inputs *in, Outputs *out);";
    let draft = draft(header, "").unwrap();
    let described: Vec<String> =
        draft.inputs.iter().map(|input| format!("{} [{}]", input.title(), input.unit)).collect();
    let expected = "vehicle speed [km/h], catalyst temperature [degC], boost [], left [], right [], wheel_1 [m/s], \
                    wheel_2 [m/s], load []";
    assert_eq!(described.join(", "), expected);
    assert_eq!(draft.step, ["void Ecu_Run10ms(Inputs *in, Outputs *out)"]);
    assert_eq!(draft.left_out, ["Ecu_GetVersion()"]);
}

#[test]
fn what_cannot_be_bound_is_named() {
    let cases = [
        ("struct { int a : 3; } m_U; void step(void);", "`a` is a bit field"),
        ("struct { Bus bus; } m_U; void step(void);", "`bus` is of the unknown type `Bus`"),
        ("struct { int a[N + 1]; } m_U; void step(void);", "whose length is not a plain number"),
        ("typedef struct A { struct A a; } A; A m_U; void step(void);", "too large"),
        ("void fast_step(void); void slow_step(void);", "which of `fast_step` and `slow_step` is to be called"),
        ("float m_U; void step(void);", "where the library has its outputs"),
        ("#define A A A A A A A A A\nA", "more than"),
        ("} ) ( { ; typedef ; struct ; ( ) ; int [ ; \"", "no function"),
    ];
    for (header, message) in cases {
        let error = draft(header, "").unwrap_err().to_string();
        assert!(error.contains(message), "{header}: {error}");
    }
}
