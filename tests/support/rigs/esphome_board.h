// A pretend board for ESPHome's real rtttl.cpp. It stands in for every header that the file includes.
// Its clock is scripted, and its buzzer prints the time in ms and the frequency of each note.
#pragma once
#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <functional>
#include <string>

#define USE_OUTPUT
#define ESPHOME_LOG_LEVEL 0
#define ESPHOME_LOG_LEVEL_VERBOSE 6
#define ESP_LOGCONFIG(...)
#define ESP_LOGD(...)
#define ESP_LOGE(...)
#define ESP_LOGV(...)
#define ESP_LOGVV(...)
#define ESP_LOGW(...)
#define PROGMEM_STRING_TABLE(...)
#define LOG_STR(text) nullptr
#define TEMPLATABLE_VALUE(type, name) struct { type value(Ts...); } name##_;

namespace esphome {
using std::clamp;
inline uint32_t now_ms;
inline uint32_t millis() { return now_ms; }
inline void delay(uint32_t ms) { now_ms += ms; }

struct LogString;
struct Component {
  virtual void dump_config() {}
  virtual void loop() {}
  void disable_loop() {}
  void enable_loop() {}
};
template<typename T> struct CallbackManager {
  template<typename F> void add(F &&) {}
  void call() {}
};
template<typename... Ts> struct Action {};
template<typename... Ts> struct Condition {};
template<typename... Ts> struct Trigger { void trigger() {} };
template<typename T> struct Parented { T *parent_; };

namespace output {
struct FloatOutput {
  float hertz;
  void update_frequency(float value) { hertz = value; }
  void set_level(float level) { if (level > 0) printf("%u %g ", now_ms, hertz); }
};
}
}
