#pragma once
extern "C" __attribute__((weak, visibility("default"))) long g_tune[32];
__attribute__((weak)) long g_tune[32];  // NOLINT
#define TUNE(i, value) (g_tune[i] ? g_tune[i] : (value))
