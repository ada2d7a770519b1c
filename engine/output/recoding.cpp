#include "output/recoding.h"

#include <cmath>

#include "core/text.h"
#include "output/rounding.h"
#include "raster/survey.h"

namespace talus {
namespace {

using kernels::Statistics;

/// `nodata` as the target's samples would carry it, if they can.
std::optional<double> storable_nodata(std::optional<double> nodata, const RasterEncoder& encoder) {
  if (!nodata || (encoder.nodata_support == NodataSupport::finite && !std::isfinite(*nodata))) {
    return std::nullopt;
  }
  if (std::isnan(*nodata)) return is_float(encoder.dtype) ? nodata : std::nullopt;
  const double stored = stored_nodata({.dtype = encoder.dtype, .nodata = nodata});
  return std::isnan(stored) ? std::nullopt : std::optional(stored);
}

/// The usual nodata value of a type, and then the other end of it.
std::array<double, 2> nodata_candidates(const RasterEncoder& encoder) {
  const Range limits = limits_of(encoder.dtype);
  return limits.min < 0 || encoder.marks_at_bottom ? std::array{limits.min, limits.max}
                                                   : std::array{limits.max, limits.min};
}

double stored_value(const Coding& coding, double real) {
  return coding.scale == 0 ? 0 : (real - coding.offset) / coding.scale;
}

class Chooser {
 public:
  Chooser(const RasterRequest& request, const RasterEncoder& encoder, const SurveySource& survey)
      : may_round_(request.may_round() && encoder.compresses),
        from_(request.source.coding),
        options_(request.options),
        encoder_(encoder),
        survey_(survey) {
    result_.to.dtype = encoder.dtype;
    result_.max_error = options_.max_error;
    if (encoder.names_unit) result_.to.scale = request.source.metres_per_value();
  }

  Result<Recoding> choose(Scaling scaling) && {
    if (scaling == Scaling::kept && (!options_.fill || !may_lack_samples())) {
      return Recoding{.to = kept_coding(), .max_error = options_.max_error};
    }
    if (scaling == Scaling::counted) {
      TRY(count_steps());
    } else if (scaling == Scaling::normalized ||
               (scaling == Scaling::kept && encoder_.nodata_support == NodataSupport::none)) {
      TRY(normalize());
    } else if (scaling == Scaling::kept) {
      result_.to = {from_.dtype, from_.scale, from_.offset};
    }
    if (may_round_ && scaling != Scaling::counted &&
        (!result_.is_normalized || encoder_.fit_is_fixed))
      result_.step = step_on_scale(result_.to, options_.max_error.value_or(0));
    if (fills()) {
      choose_fill();
    } else if (!result_.to.nodata) {
      result_.to.nodata = TRY(choose_nodata());
    }
    return std::move(result_);
  }

 private:
  [[nodiscard]] bool may_lack_samples() const { return from_.nodata || is_float(from_.dtype); }
  [[nodiscard]] bool fills() const {
    return encoder_.nodata_support == NodataSupport::none || options_.fill;
  }

  /// Integers whose type only loses its sign are all raised, and the offset lowers them again.
  [[nodiscard]] Coding kept_coding() const {
    if (encoder_.dtype == from_.dtype || is_float(encoder_.dtype) ||
        size_of(encoder_.dtype) != size_of(from_.dtype))
      return {encoder_.dtype, from_.scale, from_.offset, from_.nodata};
    const double shift = limits_of(encoder_.dtype).min - limits_of(from_.dtype).min;
    return {encoder_.dtype, from_.scale, from_.offset - shift * from_.scale,
            from_.nodata ? std::optional(*from_.nodata + shift) : std::nullopt};
  }

  /// From 2²³ to 2²⁴ every float32 is a whole number. So floats can count steps, which TIFF's
  /// predictor for floats then packs better than it does integers, and one offset suits all files.
  Status count_steps() {
    constexpr double kHighestGround = 40'000;
    // GDAL takes a float for the nodata value if it is nearly that.
    constexpr Range kWholeFloats{0x1p23 + 8, 0x1p24};
    const bool floats = is_float(encoder_.dtype);
    const double bound = options_.max_error.value_or(0);
    const auto decimal = TRY(decimal_step_of(TRY(survey_()), bound));
    const double step = decimal                     ? *decimal
                        : !floats && 2 * bound >= 1 ? std::floor(2 * bound)
                                                    : step_within(bound);
    const Range limits = floats ? kWholeFloats : limits_of(encoder_.dtype);
    const double scale = std::copysign(step, result_.to.scale);
    double zero = floats ? 0x1.8p23 : 0;
    if (step * std::min(zero - limits.min, limits.max - zero) < kHighestGround) {
      const Range seen = TRY(own_range());
      const auto [least, most] = std::minmax({seen.min / scale, seen.max / scale});
      // The ends of the type are left for a nodata value.
      if (zero + least < limits.min + 1 || zero + most > limits.max - 1)
        zero = limits.min + 1 - std::floor(least);
      if (floats && zero + most > limits.max - 1) {
        // Such steps would save nothing. Either type holds the samples and any nodata value.
        result_.to = {from_.dtype == DType::float32 ? from_.dtype : DType::float64, from_.scale,
                      from_.offset};
        return {};
      }
    }
    result_.to.scale = scale;
    result_.to.offset = 0 - zero * scale;
    result_.rescale.limits = limits;
    if (floats && may_lack_samples() && !options_.nodata && !fills()) result_.to.nodata = 0x1p23;
    return {};
  }

  Result<Statistics> statistics() {
    if (!statistics_) statistics_ = TRY(survey(TRY(survey_()), Survey::range));
    return *statistics_;
  }

  Result<Range> own_range() {
    const Statistics seen = TRY(statistics());
    Range range{seen.min, seen.max};
    if (options_.fill && seen.nodata > 0) {
      range = {std::min(range.min, *options_.fill), std::max(range.max, *options_.fill)};
    }
    return range.min <= range.max ? range : Range{};
  }

  /// The stored values that a range maps to. A raster on its own sets an end aside for its nodata
  /// value.
  Result<Range> stored_span() {
    if (is_float(encoder_.dtype)) return Range{0, 1};
    Range span = limits_of(encoder_.dtype);
    if (!result_.stands_alone || fills() || (!options_.nodata && TRY(statistics()).nodata == 0)) {
      return span;
    }
    const double nodata =
        *(result_.to.nodata = options_.nodata.value_or(nodata_candidates(encoder_)[0]));
    if (nodata == span.min) ++span.min;
    if (nodata == span.max) --span.max;
    return span;
  }

  Status normalize() {
    const auto* given = std::get_if<Range>(&options_.normalize);
    result_.is_normalized = true;
    result_.stands_alone = given == nullptr && !encoder_.fit_is_fixed;
    const Range range = given != nullptr        ? *given
                        : encoder_.fit_is_fixed ? Range{}
                                                : TRY(own_range());
    FittedCoding fitted{};
    if (encoder_.fit) {
      fitted = TRY(encoder_.fit(range));
    } else {
      fitted.limits = TRY(stored_span());
      fitted.scale = (range.max - range.min) / (fitted.limits.max - fitted.limits.min);
      if (!std::isnormal(fitted.scale) && range.min != range.max) {
        return fail(Code::not_representable,
                    "no scale spans {} to {}; use --normalize MIN:MAX with --clamp", range.min,
                    range.max);
      }
      if (fitted.scale == 0) fitted.scale = 1;  // other readers take a scale of 0 for an error
      fitted.offset = range.min - fitted.scale * fitted.limits.min;
    }
    result_.to.scale = fitted.scale;
    result_.to.offset = fitted.offset;
    result_.rescale.limits = fitted.limits;
    bottom_ = encoder_.fit_is_fixed ? fitted.offset : range.min;
    return {};
  }

  void choose_fill() {
    if (!options_.fill) result_.unasked_fill = bottom_;
    const double fill = options_.fill.value_or(bottom_);
    const Range limits = result_.rescale.limits.value_or(limits_of(encoder_.dtype));
    double stored = stored_value(result_.to, fill);
    if (!is_float(encoder_.dtype)) stored = std::nearbyint(stored);
    result_.rescale.fill = std::clamp(stored, limits.min, limits.max);
    if (!contains(limits, stored) && options_.fill && !options_.clamp) {
      result_.fill_problem = fail(
          Code::value_out_of_range,
          "--fill {} lies outside what the output can hold; choose another, or use --clamp", fill);
    }
  }

  Result<std::optional<double>> choose_nodata() {
    if (options_.nodata) return storable_nodata(options_.nodata, encoder_);
    const bool floats = is_float(encoder_.dtype);
    if (!from_.nodata && (floats || !may_lack_samples())) return std::nullopt;  // NaN stays NaN
    if (const auto own = storable_nodata(from_.nodata, encoder_)) {
      if (!result_.is_normalized && from_.scale == result_.to.scale &&
          from_.offset == result_.to.offset)
        return own;
      // The nodata value was chosen among stored samples, and real values may reach it.
      if (floats && !TRY(is_used(*own))) return own;
    }
    const auto [usual, other] = nodata_candidates(encoder_);
    if (floats) return usual;
    if (TRY(statistics()).nodata == 0) return std::nullopt;
    if (encoder_.marks_at_bottom && result_.is_normalized) return usual;
    return TRY(is_used(usual)) && !TRY(is_used(other)) ? other : usual;
  }

  /// Whether a real value could be stored as this one.
  Result<bool> is_used(double stored) {
    if (result_.is_normalized && is_float(encoder_.dtype)) return contains({0, 1}, stored);
    const Statistics seen = TRY(statistics());
    const Range limits = limits_of(encoder_.dtype);
    const auto reach = [&](double real) {
      return std::clamp(stored_value(result_.to, real), limits.min, limits.max);
    };
    if (seen.count == 0) return false;
    const auto [least, most] = std::minmax({reach(seen.min), reach(seen.max)});
    return contains({least - 0.5, most + 0.5}, stored);
  }

  bool may_round_;
  const Coding& from_;
  const WriteOptions& options_;
  const RasterEncoder& encoder_;
  const SurveySource& survey_;
  std::optional<Statistics> statistics_;
  double bottom_ = 0;
  Recoding result_;
};

}  // namespace

Result<Recoding> choose_recoding(const RasterRequest& request, const RasterEncoder& encoder,
                                 const SurveySource& survey) {
  return Chooser(request, encoder, survey)
      .choose(request.normalizes() ? Scaling::normalized : encoder.scaling);
}

Status check_nodata(const WriteOptions& options, const RasterEncoder& encoder) {
  if (!options.nodata) return {};
  if (encoder.nodata_support == NodataSupport::none) {
    return bad_usage("{} has no nodata value; use --fill", options.format);
  }
  if (storable_nodata(options.nodata, encoder)) return {};
  return fail(Code::value_out_of_range, "{} as {} cannot have --nodata {}", options.format,
              name_of(encoder.dtype), *options.nodata);
}

}  // namespace talus
