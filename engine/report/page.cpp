#include "report/page.h"

#include <fmt/format.h>

namespace talus {
namespace {

constexpr std::string_view kStyle =
#include "page.css.inc"
    ;
constexpr std::string_view kHelpers =
#include "page.js.inc"
    ;

}  // namespace

std::string page_opening(std::string_view title) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{}</title>
<style>{}</style>
<main><noscript>This page needs JavaScript.</noscript></main>
<script id="data" type="application/json">)",
                     title, kStyle);
}

std::string page_closing(std::string_view script) {
  return fmt::format("</script>\n<script>{}{}</script>\n</html>\n", kHelpers, script);
}

}  // namespace talus
