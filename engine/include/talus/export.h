#pragma once

// The shared library exports only what carries this mark.
#define TALUS_API __attribute__((visibility("default")))
